#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <vector>

#include "fs/upkeep/progress.h"
#include "fs/upkeep/survey.h"

namespace mendfs::fs {

/// Of the shards that have been made sound since the volume was opened.
struct RepairTotals {
  std::uint64_t shards = 0;
  std::uint64_t rebuilt_bytes = 0;
  std::uint64_t read_bytes = 0;
  /// What Reed–Solomon with the same k would have read for them: k blocks for each row.
  std::uint64_t reed_solomon_bytes = 0;
  /// Of the pass that is under way: what it has finished, and what it has of the current segment.
  std::uint64_t pass_bytes = 0;
  std::uint64_t segment_bytes = 0;
};

/// Rebuilds shards that are unsound, away, or on a disk that is being replaced. Any thread may call
/// it; segments are worked on one at a time.
class Repairer {
 public:
  explicit Repairer(Store& store) : store_(&store) {}

  /// Held by whoever changes or judges shard files outside a commit, for one segment at a time. It
  /// is taken before the committer's lock.
  [[nodiscard]] std::unique_lock<std::mutex> take_turn() { return std::unique_lock(turn_); }

  /// Does what can be done for one segment. Returns the first failure, if there was one.
  Failure repair(std::uint64_t number, Clock::duration grace, const Progress& progress);

  /// Repairs `needs` in order, and returns the last failure. A segment that was beyond full repair
  /// is passed over until its shards or the pool have changed. It ends early if a disk comes or
  /// goes, since other segments may then be more urgent.
  Failure repair_all(const std::vector<Need>& needs, Clock::duration grace,
                     const Progress& progress);

  /// Whether a repair has left just this need unmet before.
  [[nodiscard]] bool is_hopeless(const Need& need) const;

  /// Has such a segment tried again.
  void reconsider(std::uint64_t number);

  [[nodiscard]] RepairTotals totals() const;

 private:
  [[nodiscard]] backend::RebuildReport rebuild(const backend::Segment& segment, const Need& need,
                                               const Progress& progress);
  void record(const backend::Segment& segment, const Need& need,
              const backend::RebuildReport& report);

  Store* store_;
  std::mutex turn_;

  mutable std::mutex mutex_;
  std::map<std::uint64_t, Need> hopeless_;
  RepairTotals totals_;
};

}  // namespace mendfs::fs
