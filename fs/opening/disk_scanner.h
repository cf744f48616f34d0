#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <vector>

#include "backend/disk/pool.h"
#include "fs/opening/evidence.h"
#include "fs/options.h"

namespace mendfs::fs {

/// Reads what some directories hold of one volume, whichever disk and history they belong to. It
/// cannot write to them, and every wait has a time limit. For one thread.
class DiskScanner {
 public:
  DiskScanner(const backend::Identity& identity, const Options& options)
      : pool_(identity, options.open_directory, options.io_timeout) {}

  /// Adds the `paths` that are new, and probes all paths again. Returns whether any was new. Throws
  /// if a label is of an unknown format.
  bool look_at(std::span<const std::filesystem::path> paths, bool are_named);

  /// Adds the logs that have been set aside on the disks so far, as if they were disks.
  void look_aside();

  /// The status at the last probe. Empty if `path` was never added.
  [[nodiscard]] std::optional<backend::DiskStatus> at(const std::filesystem::path& path) const;
  [[nodiscard]] std::vector<backend::KeySlot> key_slots() const;

  /// Reads the last log frames on each disk. Directories that were not named and have no label are
  /// dropped from the pool.
  [[nodiscard]] std::vector<FoundDisk> examine();

  /// Enough of a disk's shard names to tell which member it is.
  [[nodiscard]] std::vector<backend::ShardName> sample(const std::filesystem::path& path) const;

  /// Whether a disk holds data that this epoch wrote.
  [[nodiscard]] bool holds_data_of(const std::filesystem::path& path, std::uint64_t epoch_id) const;

  [[nodiscard]] const backend::Pool& pool() const { return pool_; }

 private:
  struct Entry {
    backend::DiskId id;
    bool is_named = false;
  };

  /// Runs `work` on the disk's directory. Empty if that fails, and the disk then counts as failed.
  template <typename Work>
  auto inspect(const std::filesystem::path& path, const Work& work) const;

  backend::Pool pool_;
  std::map<std::filesystem::path, Entry> entries_;
};

}  // namespace mendfs::fs
