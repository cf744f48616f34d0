#include "fs/upkeep/upkeep.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/state/adoption.h"
#include "fs/tasks/inventory.h"
#include "fs/tasks/retire.h"

namespace mendfs::fs {
namespace {

constexpr std::chrono::milliseconds kTickInterval(250);
constexpr std::chrono::milliseconds kSettlingTime(700);
constexpr std::chrono::seconds kRetryPause(10);
constexpr std::chrono::seconds kDeletingPause(5);

}  // namespace

void Upkeep::start() {
  thread_.emplace("upkeep", [this](const std::stop_token& stop) { return tick(stop); });
}

bool Upkeep::run_errands(Errands& errands, const ErrandStep& step) {
  bool has_more = false;
  for (const backend::DiskStatus& disk : store_->pool().disks()) {
    if (disk.state != backend::DiskState::kOnline) continue;
    Errand& errand = errands[disk.member.id];
    if (errand.arrivals != disk.arrivals) errand = {disk.arrivals, 0};
    if (!errand.after) continue;
    try {
      const auto turn = repairer_.take_turn();
      const std::uint64_t after = *std::exchange(errand.after, {});
      errand.after = step(disk.member.id, after);
      has_more |= errand.after.has_value();
    } catch (const Error& error) {
      logging::warning(fmt::format("cannot go through the files of disk {}: {}",
                                   disk.member.path.native(), error.what()));
    }
  }
  return has_more;
}

Upkeep::Situation Upkeep::situation(const RepairPlanner& planner) const {
  const auto in_grace =
      std::ranges::count_if(planner.disks(), [&](const backend::DiskStatus& disk) {
        return planner.grace_left(disk) > Clock::duration::zero();
      });
  return {store_->lock()->catalogue.fault_generation(), store_->pool().generation(),
          static_cast<std::size_t>(in_grace)};
}

void Upkeep::repair(const Progress& keep_going) {
  bool was_paused = false;
  const Progress progress = [&](std::uint64_t done, std::uint64_t total) {
    was_paused |= repairer_.pace().is_paused;
    return !was_paused && keep_going(done, total);
  };
  if (!progress(0, 0)) return;
  const Clock::duration grace = store_->options().grace;
  const Situation now = situation(RepairPlanner(*store_, grace));
  if (now == repaired_for_ && (!retry_at_ || Clock::now() < *retry_at_)) return;
  // Shards that vanish may be the first sign of a disk being emptied, which is no place to rebuild.
  if (!start_at_) start_at_ = Clock::now() + kSettlingTime;
  if (Clock::now() < *start_at_) return;
  start_at_.reset();
  repaired_for_ = now;
  retry_at_ = Clock::now() + kRetryPause;

  Repairer::Pass pass = repairer_.repair_all(grace, progress);
  if (was_paused) repaired_for_.reset();
  for (const std::uint64_t number : pass.beyond_repair) {
    if (progress(0, 0)) adopt_shards(*store_, number);
  }
  if (pass.found_work) store_->committer().commit();
  salvager_.consider(std::move(pass.beyond_repair));
  retire_empty_disks(*store_, repairer_);
  if (pass.failure) {
    logging::warning(pass.failure.message);
  } else {
    retry_at_.reset();
  }
}

// Each round costs a commit, so it waits for more rows unless a disk has come.
bool Upkeep::delete_freed() {
  if (Clock::now() < delete_at_) return false;
  bool has_more = false;
  const auto turn = repairer_.take_turn();
  std::ignore = Failure::of([&] { has_more = deleter_.step(); });
  if (!has_more) delete_at_ = Clock::now() + kDeletingPause;
  return has_more;
}

bool Upkeep::sweep() {
  return run_errands(sweep_errands_, [this](backend::DiskId disk, std::uint64_t steps) {
    if (steps == 0) sweeps_.erase(disk);
    return sweeps_.try_emplace(disk, *store_, disk).first->second.step() ? std::optional(steps + 1)
                                                                         : std::nullopt;
  });
}

void Upkeep::wind_up() {
  constexpr std::size_t kMostSteps = 16;
  if (!store_->is_writable()) return;
  const auto turn = repairer_.take_turn();
  store_->committer().commit();
  Deleter(*store_).finish(kMostSteps);
}

Clock::duration Upkeep::tick(const std::stop_token& stop) {
  if (!store_->is_writable()) return kTickInterval;
  const Progress keep_going = [&](std::uint64_t, std::uint64_t) { return !stop.stop_requested(); };
  if (const std::uint64_t now = store_->pool().generation(); std::exchange(noted_in_, now) != now) {
    store_->note_disks();
    std::ignore = store_->log().falls_short();
    delete_at_ = {};
  }
  bool has_more = run_errands(inventories_, std::bind_front(take_inventory, std::ref(*store_)));
  if (store_->log().needs_repair()) store_->committer().hurry();
  repair(keep_going);
  salvager_.step(keep_going);
  if (stop.stop_requested()) return kTickInterval;
  if (!has_more) has_more = delete_freed();
  if (!has_more && !store_->log().needs_repair()) has_more = sweep();
  store_->note_errors();
  logging::sum_up();
  ballast_.keep();
  return std::min<Clock::duration>(scrubber_.step(),
                                   has_more ? std::chrono::milliseconds(1) : kTickInterval);
}

}  // namespace mendfs::fs
