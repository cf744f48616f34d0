#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "fs/store/store.h"

namespace mendfs::fs {

// The caller of these holds the repairer's turn. They throw if the disk cannot be listed, and have
// then changed nothing wrongly.

/// A file that is named like a shard, and that the volume does not use.
struct Orphan {
  enum class Kind {
    /// A row of meta::Deletions names it.
    kFreed,
    /// This history wrote it and never committed it, or it is log that a checkpoint superseded.
    kLeftover,
    /// Nothing says that it may go.
    kSetAside,
    /// It is a copy of a shard that the volume has no intact copy of at hand.
    kNeeded,
  };

  std::string path;
  Kind kind = Kind::kSetAside;
  /// Only if it is_kept().
  backend::FileInfo info;

  [[nodiscard]] bool is_kept() const { return kind == Kind::kSetAside || kind == Kind::kNeeded; }
};

[[nodiscard]] std::vector<Orphan> find_orphans(Store& store, backend::DiskId disk);

/// Whether a file is still of Orphan::Kind::kSetAside. This reads no disk.
[[nodiscard]] bool is_set_aside(Store& store, backend::DiskId disk, const std::string& path);

/// Makes what was unlinked in these folders stay so. Some of them may be gone.
void sync_folders(Store& store, backend::DiskId disk, const std::set<std::string>& folders);

/// Goes through the folders of one disk. It deletes the leftovers, moves log that is set aside to
/// where no opening heeds it, and at the end records how much is set aside.
class Sweep {
 public:
  Sweep(Store& store, backend::DiskId disk) : store_(&store), disk_(disk) {}

  /// Does a few folders. Returns whether there are more.
  bool step();

  void finish() {
    while (step()) {
    }
  }

 private:
  void sweep(std::vector<Orphan> orphans);

  Store* store_;
  backend::DiskId disk_;
  /// Those still to do, from the back.
  std::optional<std::vector<std::string>> folders_;
  meta::SetAside set_aside_;
};

}  // namespace mendfs::fs
