#pragma once

#include <map>
#include <optional>
#include <tuple>

#include "backend/base/ticker.h"
#include "fs/tasks/ballast.h"
#include "fs/tasks/deleter.h"
#include "fs/tasks/orphans.h"
#include "fs/tasks/repairer.h"
#include "fs/tasks/salvage.h"
#include "fs/tasks/scrubber.h"

namespace mendfs::fs {

/// The background thread that keeps a volume whole. In order of urgency, it takes stock of disks
/// that have arrived, repairs, salvages, deletes what has been freed, sweeps, keeps the ballast,
/// and scrubs.
class Upkeep {
 public:
  explicit Upkeep(Store& store) : store_(&store), repairer_(store), scrubber_(store, repairer_) {}

  void start();
  void stop() { thread_.reset(); }
  /// Once it has stopped: deletes what has been freed, as far as that takes little time.
  void wind_up();
  [[nodiscard]] bool is_started() const { return thread_.has_value(); }

  [[nodiscard]] Repairer& repairer() { return repairer_; }
  [[nodiscard]] Scrubber& scrubber() { return scrubber_; }

 private:
  /// When none of this has changed, there is nothing new to repair.
  struct Situation {
    std::uint64_t fault_generation = 0;
    std::uint64_t pool_generation = 0;
    std::size_t disks_in_grace = 0;

    bool operator==(const Situation&) const = default;
  };

  Clock::duration tick(const std::stop_token& stop);
  [[nodiscard]] Situation situation(const RepairPlanner& planner) const;
  void repair(const Progress& keep_going);

  /// How far a job that is done for each disk that arrives has got with one.
  struct Errand {
    std::uint64_t arrivals = 0;
    /// Empty once it is done.
    std::optional<std::uint64_t> after;
  };
  using Errands = std::map<backend::DiskId, Errand>;
  /// Does the next part, and returns where that ended if there is more.
  using ErrandStep =
      std::function<std::optional<std::uint64_t>(backend::DiskId, std::uint64_t after)>;

  /// Takes one step for each online disk. Returns whether there is more to do.
  bool run_errands(Errands& errands, const ErrandStep& step);

  /// These two return whether there is more to do.
  bool delete_freed();
  bool sweep();

  Store* store_;
  Repairer repairer_;
  Scrubber scrubber_;
  Salvager salvager_{*store_, repairer_};
  Ballast ballast_{*store_};
  Errands inventories_;
  Errands sweep_errands_;
  std::map<backend::DiskId, Sweep> sweeps_;
  Deleter deleter_{*store_};
  Clock::time_point delete_at_;
  /// The pool's generation when its disks were last recorded.
  std::uint64_t noted_in_ = 0;
  std::optional<Situation> repaired_for_;
  std::optional<Clock::time_point> start_at_;
  std::optional<Clock::time_point> retry_at_;
  std::optional<Ticker> thread_;
};

}  // namespace mendfs::fs
