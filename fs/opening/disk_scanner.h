#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <vector>

#include "backend/disk/pool.h"
#include "fs/opening/evidence.h"
#include "fs/options.h"

namespace mendfs::fs {

/// Reads whatever some directories hold of one volume, whichever disk and history it is of. It
/// cannot write to them, and waits for none without limit. For one thread.
class DiskScanner {
 public:
  DiskScanner(const backend::Identity& identity, const Options& options)
      : pool_(identity, options.open_directory, options.io_timeout) {}

  /// Adds those `paths` that are new, and looks again at all. Returns whether any was new. Throws
  /// if a label is of an unknown format.
  bool look_at(std::span<const std::filesystem::path> paths, bool are_named);

  /// Adds the logs that have been set aside on the disks so far, as if they were disks.
  void look_aside();

  /// As of the last look. Empty if it was not looked at.
  [[nodiscard]] std::optional<backend::DiskStatus> at(const std::filesystem::path& path) const;
  [[nodiscard]] std::vector<backend::KeySlot> key_slots() const;

  /// Reads the heads of the log on each disk. From here on, the pool has no directory that was not
  /// named and has no label.
  [[nodiscard]] std::vector<FoundDisk> examine();

  /// Enough of a disk's shards to tell whose they are.
  [[nodiscard]] std::vector<backend::ShardName> sample(const std::filesystem::path& path) const;

  /// Whether a disk holds data that this epoch wrote.
  [[nodiscard]] bool holds_data_of(const std::filesystem::path& path, std::uint64_t epoch_id) const;

  [[nodiscard]] const backend::Pool& pool() const { return pool_; }

 private:
  struct Entry {
    backend::DiskId id;
    bool is_named = false;
  };

  /// Empty if that fails, and the disk then counts as failed.
  template <typename Work>
  auto inspect(const std::filesystem::path& path, const Work& work) const;

  backend::Pool pool_;
  std::map<std::filesystem::path, Entry> entries_;
};

}  // namespace mendfs::fs
