#include "fs/tasks/repairer.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "fs/state/adoption.h"
#include "fs/tasks/damage.h"

namespace mendfs::fs {
namespace {

using backend::Segment;

constexpr std::chrono::milliseconds kUseMemory(1000);
constexpr std::size_t kMostPlansAtOnce = 16384;

bool is_beyond_repair(const backend::Rebuilt& shard) {
  return shard.failure.code == EBADMSG || (shard.has_gaps && shard.failure.code != ECANCELED);
}

/// Verifies a whole segment, and records its faults, or that it is no longer damaged.
void reassess(Metadata& metadata, const backend::Pool& pool, std::uint64_t number,
              const Progress& progress) {
  std::optional<Segment> segment = metadata.find_segment(number);
  if (!segment) return;
  backend::Verifier verifier(pool, std::move(*segment));
  for (; !verifier.is_done(); verifier.step()) {
    if (!progress(0, 0)) return;
  }
  record_findings(metadata, pool, verifier.segment(), verifier.finish(), true);
}

}  // namespace

RepairTotals Repairer::totals() const {
  const MutexLock lock(mutex_);
  return totals_;
}

void Repairer::reconsider(std::uint64_t number) {
  MutexLock lock(mutex_);
  if (given_up_.erase(number) == 0) return;
  lock.unlock();
  pool_.events().post(kFaultsChanged);
}

std::vector<std::uint64_t> Repairer::beyond_repair() const {
  const MutexLock lock(mutex_);
  return beyond_repair_;
}

bool Repairer::has_given_up(const RepairPlan& plan) const {
  const MutexLock lock(mutex_);
  const auto known = given_up_.find(plan.segment);
  return known != given_up_.end() && known->second.is_like(plan);
}

std::optional<DiskUse> Repairer::use_of(backend::DiskId disk) const {
  const MutexLock lock(mutex_);
  const auto found = uses_.find(disk);
  // A throttled repair still counts as using its disks while it sleeps.
  const bool is_recent =
      found != uses_.end() && totals_.pass_bytes + totals_.segment_bytes > 0 &&
      found->second.second + kUseMemory > std::min(Clock::now(), throttled_since_);
  return is_recent ? std::optional(found->second.first) : std::nullopt;
}

Failure Repairer::conclude(const ShardMoves& planned, const ShardOutcome& outcome,
                           Clock::duration grace, const Progress& progress) {
  const std::uint64_t number = planned.segment.id.number;
  const bool stuck = std::ranges::any_of(outcome.shards, is_beyond_repair);
  if (stuck || std::ranges::count(metadata_.lock()->segments.damaged(), number) > 0) {
    const std::optional<Segment> left = metadata_.find_segment(number);
    RepairPlan still = left ? RepairPlanner(metadata_, pool_, grace).assess(*left) : RepairPlan{};
    reassess(metadata_, pool_, number, progress);
    // If reassess() found another bad shard, the next plan differs from this one, and is tried.
    const MutexLock lock(mutex_);
    if (stuck && left) given_up_[number] = std::move(still);
  }
  if (!stuck) {
    const MutexLock lock(mutex_);
    given_up_.erase(number);
  }
  if (!metadata_.find_segment(number)) return {};

  for (const backend::Rebuilt& shard : outcome.shards) {
    if (!shard.failure) continue;
    const char* const remedy =
        shard.failure.code == ENODATA
            ? "; bring back its disk, or give those blocks up with `mendfs scrub`"
            : "";
    return {shard.failure.code, fmt::format("cannot rebuild a shard of segment {}: {}{}", number,
                                            shard.failure.message, remedy)};
  }
  return {};
}

Failure Repairer::repair(std::span<const std::uint64_t> numbers, Clock::duration grace,
                         const Progress& progress) {
  access_.expect_writable();
  const MaintenanceLock held = relocator_.lock();
  RepairPlanner planner(metadata_, pool_, grace);
  std::vector<ShardMoves> segments;
  for (const std::uint64_t number : numbers) {
    const std::optional<Segment> segment = relocator_.close(number);
    if (!segment) continue;
    if (RepairPlan plan = planner.assess(*segment); !plan.moves.empty()) {
      segments.push_back({*segment, std::move(plan.moves)});
    }
  }

  const std::vector<ShardOutcome> outcomes = relocator_.move_shards(
      held, segments,
      [&](std::uint64_t done, std::uint64_t total) {
        MutexLock lock(mutex_);
        const std::uint64_t fresh = done - std::exchange(totals_.segment_bytes, done);
        throttled_since_ = Clock::now();
        lock.unlock();
        const bool goes_on =
            scheduler_.throttle(*this, fresh, [&] { return progress(done, total); });
        lock.lock();
        throttled_since_ = kNever;
        return goes_on;
      },
      [&](backend::DiskId disk, DiskUse use) {
        const MutexLock lock(mutex_);
        uses_[disk] = {use, Clock::now()};
      });
  {
    const MutexLock lock(mutex_);
    for (const ShardOutcome& outcome : outcomes) totals_ += outcome.work;
    totals_.pass_bytes += std::exchange(totals_.segment_bytes, 0);
  }

  Failure first;
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const Failure failure = conclude(segments[i], outcomes[i], grace, progress);
    if (!first) first = failure;
  }
  return first;
}

Repairer::Pass::Pass(Repairer& repairer, Clock::duration its_grace)
    : grace(its_grace),
      pool_generation(repairer.pool_.generation()),
      planner(repairer.metadata_, repairer.pool_, grace),
      totals_before(repairer.totals()) {}

void Repairer::plan_more(Pass& pass) const {
  for (const RepairPlan& plan : pass.planner.next_plans(pass.plans_at_once)) {
    pass.lacks_targets |= plan.without_target > 0;
    if (!plan.decodes || has_given_up(plan)) pass.beyond_repair.push_back(plan.segment);
    if (plan.moves.empty() || has_given_up(plan) || (pass.chooses && !pass.chooses(plan))) continue;
    pass.total_bytes +=
        pass.queue.insert({plan.margin, plan.segment, plan.moves.size() * plan.shard_bytes})
            .first->bytes;
  }
  pass.plans_at_once = std::min(2 * pass.plans_at_once, kMostPlansAtOnce);
}

bool Repairer::advance(Pass& pass, const Progress& progress) {
  if (!pass.planner.is_done()) plan_more(pass);
  if (!progress(pass.done_bytes, pass.total_bytes) || pool_.generation() != pass.pool_generation) {
    return false;
  }
  if (pass.queue.empty()) return !pass.planner.is_done();
  MutexLock lock(mutex_);
  totals_.planned_bytes = pass.total_bytes;
  lock.unlock();

  // Batch only segments of equal margin, so that the most urgent have the disks to themselves.
  std::vector<std::uint64_t> numbers;
  const std::uint64_t done_before = pass.done_bytes;
  const std::optional<std::size_t> margin = pass.queue.begin()->margin;
  for (std::size_t left = relocator_.segments_at_once();
       left > 0 && !pass.queue.empty() && pass.queue.begin()->margin == margin; --left) {
    numbers.push_back(pass.queue.begin()->segment);
    pass.done_bytes += pass.queue.extract(pass.queue.begin()).value().bytes;
  }
  const Failure failure = repair(numbers, pass.grace, [&](std::uint64_t part, std::uint64_t) {
    return progress(std::min(done_before + part, pass.total_bytes), pass.total_bytes);
  });
  if (failure && failure.code != ECANCELED) pass.failure = failure;
  lock.lock();
  for (const std::uint64_t number : numbers) {
    if (given_up_.contains(number)) pass.beyond_repair.push_back(number);
  }
  return !pass.planner.is_done() || !pass.queue.empty();
}

void Repairer::end(const Pass& pass) {
  if (const ShardWork work = totals().since(pass.totals_before); work.shards > 0) {
    logging::info(fmt::format("rebuilt {} ({}), reading {}", counted(work.shards, "shard"),
                              size_text(work.rebuilt_bytes), size_text(work.read_bytes)));
    pool_.events().post(kFaultsChanged);
  }
  const MutexLock lock(mutex_);
  totals_.planned_bytes = totals_.pass_bytes = 0;
}

Failure Repairer::repair_all(Clock::duration grace, const Progress& progress,
                             const std::function<bool(const RepairPlan&)>& chooses) {
  Pass pass(*this, grace);
  pass.chooses = chooses;
  const Failure failure = Failure::of([&] {
    while (advance(pass, progress)) continue;
  });
  end(pass);
  failure.throw_if_failed();
  return pass.failure;
}

Outcome Repairer::step(const Step& step) {
  if (!pass_) pass_ = std::make_unique<Pass>(*this, options_->grace);
  const std::uint64_t done_before = pass_->done_bytes;
  bool has_more = false;
  const Failure failure = Failure::of([&] { has_more = advance(*pass_, step.progress); });
  if (has_more) return pass_->done_bytes > done_before ? Outcome::worked() : Outcome::searched();

  const std::unique_ptr<Pass> pass = std::move(pass_);
  end(*pass);
  failure.throw_if_failed();
  for (const std::uint64_t number : pass->beyond_repair) {
    if (step.is_wanted()) adopt_shards(metadata_, pool_, access_, number);
  }
  if (const MutexLock lock(mutex_);
      std::exchange(beyond_repair_, pass->beyond_repair) != pass->beyond_repair) {
    pool_.events().post(kFaultsChanged);
  }
  if (pass->done_bytes > 0) committer_.commit();
  pass->failure.throw_if_failed();
  return Outcome::idle(
      kDisksChanged | kFaultsChanged | (pass->lacks_targets ? EventSet{kSpaceFreed} : 0U),
      pass->planner.next_grace_end());
}

}  // namespace mendfs::fs
