#pragma once

#include <mutex>
#include <set>

#include "backend/log/lineage.h"

namespace mendfs::backend {

/// Tells the disks that belong to another history of the volume. Few disks hold a copy of the log,
/// so the others are known by the epochs that have touched them. Any thread may call it.
class Rivals {
 public:
  /// Unless `is_complete`, the lineage may merely be out of date, and only the log can give a disk
  /// away.
  Rivals(Lineage lineage, Identity identity, bool is_complete)
      : lineage_(std::move(lineage)), identity_(std::move(identity)), is_complete_(is_complete) {}

  /// Throws if the disk cannot be looked through.
  [[nodiscard]] bool include(Directory& disk);

 private:
  const Lineage lineage_;
  const Identity identity_;
  const bool is_complete_;

  std::mutex mutex_;
  /// Those that the lineage does not know, and that have been seen on a rival.
  std::set<std::uint64_t> epochs_;
};

}  // namespace mendfs::backend
