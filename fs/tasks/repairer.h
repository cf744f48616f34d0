#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <span>

#include "backend/runtime/progress.h"
#include "fs/tasks/repair_planner.h"
#include "fs/tasks/shard_move.h"
#include "fs/upkeep/pace.h"

namespace mendfs::fs {

/// Of the shards that have been made sound since the volume was opened.
struct RepairTotals : ShardWork {
  /// Of the pass that is under way: all that it has come to, what it has finished, and what it has
  /// of the current segments.
  std::uint64_t planned_bytes = 0;
  std::uint64_t pass_bytes = 0;
  std::uint64_t segment_bytes = 0;
};

/// Rebuilds shards that are unsound, away, or on a disk that is leaving. Any thread may call it.
class Repairer {
 public:
  explicit Repairer(Store& store) : store_(&store) {}

  /// Held by whoever changes or judges shard files outside a commit, for a few segments at a time.
  /// It is taken before the committer's lock.
  [[nodiscard]] std::unique_lock<std::mutex> take_turn() { return std::unique_lock(turn_); }

  /// Does what can be done for these segments, side by side. Returns the first failure.
  Failure repair(std::span<const std::uint64_t> numbers, Clock::duration grace,
                 const Progress& progress);

  struct Pass {
    /// The last.
    Failure failure;
    bool found_work = false;
    /// Segments that do not decode, or that repair has given up on.
    std::vector<std::uint64_t> beyond_repair;
  };

  /// Repairs all that needs it, or what `chooses` picks of that: of the segments that it has come
  /// to, the closest to loss first. It comes to them far faster than it repairs them, and does not
  /// wait for that. A segment that was beyond full repair is passed over until its shards or the
  /// pool have changed. It ends early if a disk comes or goes, since others may then be more
  /// urgent.
  Pass repair_all(Clock::duration grace, const Progress& progress,
                  const std::function<bool(const RepairPlan&)>& chooses = {});

  /// Whether a repair has left just this need unmet before.
  [[nodiscard]] bool has_given_up(const RepairPlan& plan) const;
  /// Has such a segment tried again.
  void reconsider(std::uint64_t number);

  [[nodiscard]] RepairTotals totals() const;

  /// The rate holds for all repair. It is for upkeep to heed a pause, since commands do not.
  [[nodiscard]] Pace& pace() { return pace_; }

  /// What repair has done with a disk in the last second, if anything.
  [[nodiscard]] std::optional<DiskUse> use_of(backend::DiskId disk) const;

 private:
  [[nodiscard]] Failure conclude(const ShardTask& task, const ShardOutcome& outcome,
                                 Clock::duration grace, const Progress& progress);
  [[nodiscard]] bool keep_pace(std::uint64_t bytes, const std::function<bool()>& is_wanted);
  void forget_pass();

  Store* store_;
  std::mutex turn_;
  /// When what has been rebuilt was due, at the rate. The turn guards it.
  Clock::time_point paced_to_;
  Pace pace_{store_->options().repair_bytes_per_second};

  mutable std::mutex mutex_;
  std::map<std::uint64_t, RepairPlan> given_up_;
  RepairTotals totals_;
  Clock::time_point resting_since_ = Clock::time_point::max();
  std::map<backend::DiskId, std::pair<DiskUse, Clock::time_point>> uses_;
};

}  // namespace mendfs::fs
