#pragma once

#include <map>
#include <set>

#include "backend/runtime/scheduler.h"
#include "fs/tasks/relocator.h"
#include "fs/tasks/repair_planner.h"

namespace mendfs::fs {

/// The repair work done since the volume was opened.
struct RepairTotals : ShardWork {
  /// For the current pass: the bytes planned so far, the bytes finished, and the bytes done of the
  /// segments in progress.
  std::uint64_t planned_bytes = 0;
  std::uint64_t pass_bytes = 0;
  std::uint64_t segment_bytes = 0;
};

/// Rebuilds shards that are faulty, or on a disk that is unavailable or leaving. Any thread may
/// call it. Its rate holds for commands too.
class Repairer final : public Task {
 public:
  Repairer(Metadata& metadata, const backend::Pool& pool, const WriteAccess& access,
           const LiveOptions& options, Committer& committer, Relocator& relocator,
           Scheduler& scheduler)
      : metadata_(metadata),
        pool_(pool),
        access_(access),
        options_(options),
        committer_(committer),
        relocator_(relocator),
        scheduler_(scheduler) {}

  Outcome step(const Step& step) override;

  /// Repairs these segments in parallel, as far as possible. Returns the first failure.
  Failure repair(std::span<const std::uint64_t> numbers, Clock::duration grace,
                 const Progress& progress);
  /// Makes a whole Pass, over the segments that `chooses` picks. Returns the last failure.
  Failure repair_all(Clock::duration grace, const Progress& progress,
                     const std::function<bool(const RepairPlan&)>& chooses = {});

  /// True if a repair has tried this same plan, and failed for lack of intact shards.
  [[nodiscard]] bool has_given_up(const RepairPlan& plan) const;
  /// Lets a segment that repair has given up on be tried again.
  void reconsider(std::uint64_t number);
  /// The segments that the last background pass could not decode, or had given up on.
  [[nodiscard]] std::vector<std::uint64_t> beyond_repair() const;

  [[nodiscard]] RepairTotals totals() const;
  /// What repair has done with a disk in the last second, if anything.
  [[nodiscard]] std::optional<DiskUse> use_of(backend::DiskId disk) const;

 private:
  /// One walk through the catalogue. Planning runs far ahead of repair, and the planned segments
  /// that are closest to loss are repaired first. A pass ends early if a disk comes or goes, since
  /// other segments may then be more urgent.
  struct Pass {
    /// Sorts by margin.
    struct Waiting {
      std::optional<std::size_t> margin;
      std::uint64_t segment = 0;
      std::uint64_t bytes = 0;

      auto operator<=>(const Waiting&) const = default;
    };

    Pass(Repairer& repairer, Clock::duration its_grace);

    Clock::duration grace;
    std::uint64_t pool_generation;
    RepairPlanner planner;
    RepairTotals totals_before;
    std::function<bool(const RepairPlan&)> chooses;
    std::size_t plans_at_once = 256;
    std::set<Waiting> queue;
    std::uint64_t done_bytes = 0;
    std::uint64_t total_bytes = 0;
    bool lacks_targets = false;
    std::vector<std::uint64_t> beyond_repair;
    Failure failure;
  };

  void plan_more(Pass& pass) const;
  /// Repairs a few segments. Returns false once the pass is over.
  bool advance(Pass& pass, const Progress& progress);
  void end(const Pass& pass);
  [[nodiscard]] Failure conclude(const ShardMoves& planned, const ShardOutcome& outcome,
                                 Clock::duration grace, const Progress& progress);

  Metadata& metadata_;
  const backend::Pool& pool_;
  const WriteAccess& access_;
  const LiveOptions& options_;
  Committer& committer_;
  Relocator& relocator_;
  Scheduler& scheduler_;
  /// Only step() uses this.
  std::unique_ptr<Pass> pass_;

  mutable Mutex mutex_;
  std::map<std::uint64_t, RepairPlan> given_up_ GUARDED_BY(mutex_);
  std::vector<std::uint64_t> beyond_repair_ GUARDED_BY(mutex_);
  RepairTotals totals_ GUARDED_BY(mutex_);
  Clock::time_point throttled_since_ GUARDED_BY(mutex_) = kNever;
  std::map<backend::DiskId, std::pair<DiskUse, Clock::time_point>> uses_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::fs
