#pragma once

#include <functional>
#include <map>

#include "backend/disk/pool.h"

namespace mendfs::fs {

/// Tracks progress for a task that scans each disk once every time that the disk comes online.
class Arrivals {
 public:
  /// Scans part of one disk, from the start if `is_first`. Returns whether the disk has more.
  using Walk = std::function<bool(backend::DiskId disk, bool is_first)>;

  /// A disk is also scanned again whenever its `count`, if one is given, has grown.
  explicit Arrivals(const backend::Pool& pool, std::uint64_t backend::DiskStatus::* count = nullptr)
      : pool_(pool), count_(count) {}

  [[nodiscard]] bool is_done() const { return !next(); }
  /// Scans part of the next disk. If `walk` throws, that disk counts as done.
  void advance(const Walk& walk);
  /// Has every disk scanned again.
  void start_over() {
    done_.clear();
    begun_.reset();
  }
  /// Scans all of one disk now. An unfinished advance() starts its disk again.
  void walk_whole(backend::DiskId disk, const Walk& walk);

 private:
  [[nodiscard]] std::optional<backend::DiskStatus> next() const;
  [[nodiscard]] std::uint64_t version_of(const backend::DiskStatus& disk) const {
    return disk.arrivals + (count_ != nullptr ? disk.*count_ : 0);
  }

  const backend::Pool& pool_;
  std::uint64_t backend::DiskStatus::* count_;
  /// For each disk, its version_of() at the time of its last finished scan.
  std::map<backend::DiskId, std::uint64_t> done_;
  std::optional<std::pair<backend::DiskId, std::uint64_t>> begun_;
};

}  // namespace mendfs::fs
