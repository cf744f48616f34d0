#include "fs/tasks/repairer.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <thread>

#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "fs/tasks/damage.h"

namespace mendfs::fs {
namespace {

using backend::Segment;

constexpr std::chrono::milliseconds kUseMemory(1000);
constexpr std::size_t kFirstPlans = 256;
constexpr std::size_t kMostPlansAtOnce = 16384;

/// A segment that waits for repair. The closest to loss sorts first.
struct Waiting {
  std::optional<std::size_t> margin;
  std::uint64_t segment = 0;
  std::uint64_t bytes = 0;

  auto operator<=>(const Waiting&) const = default;
};

bool is_beyond_repair(const backend::Rebuilt& shard) {
  return shard.failure.code == EBADMSG || (shard.has_gaps && shard.failure.code != ECANCELED);
}

/// Finds out just what is wrong with a segment, or that nothing is any more.
void reassess(Store& store, std::uint64_t number, const Progress& progress) {
  std::optional<Segment> segment = store.find_segment(number);
  if (!segment) return;
  backend::Verifier verifier(store.pool(), std::move(*segment));
  for (; !verifier.is_done(); verifier.step()) {
    if (!progress(0, 0)) return;
  }
  record_findings(store, verifier.segment(), verifier.finish(), true);
}

}  // namespace

RepairTotals Repairer::totals() const {
  const std::scoped_lock lock(mutex_);
  return totals_;
}

void Repairer::reconsider(std::uint64_t number) {
  std::unique_lock lock(mutex_);
  if (given_up_.erase(number) == 0) return;
  lock.unlock();
  store_->lock()->catalogue.note_fault();
}

bool Repairer::has_given_up(const RepairPlan& plan) const {
  const std::scoped_lock lock(mutex_);
  const auto known = given_up_.find(plan.segment);
  return known != given_up_.end() && known->second.is_like(plan);
}

std::optional<DiskUse> Repairer::use_of(backend::DiskId disk) const {
  const std::scoped_lock lock(mutex_);
  const auto found = uses_.find(disk);
  // A throttled repair rests between its windows, and is still at work.
  const bool is_recent = found != uses_.end() && totals_.pass_bytes + totals_.segment_bytes > 0 &&
                         found->second.second + kUseMemory > std::min(Clock::now(), resting_since_);
  return is_recent ? std::optional(found->second.first) : std::nullopt;
}

bool Repairer::keep_pace(std::uint64_t bytes, const std::function<bool()>& is_wanted) {
  const std::uint64_t rate = pace_.bytes_per_second;
  if (rate == 0) return is_wanted();
  paced_to_ = std::max(paced_to_, Clock::now() - kUseMemory / 10) +
              std::chrono::microseconds(bytes * 1'000'000 / rate);
  const auto rest = [this](Clock::time_point since) {
    const std::scoped_lock lock(mutex_);
    resting_since_ = since;
  };
  rest(Clock::now());
  bool goes_on = is_wanted();
  for (; goes_on && Clock::now() < paced_to_ && pace_.bytes_per_second == rate;
       goes_on = is_wanted()) {
    std::this_thread::sleep_until(std::min(paced_to_, Clock::now() + kUseMemory / 10));
  }
  paced_to_ = std::min(paced_to_, Clock::now());
  rest(Clock::time_point::max());
  return goes_on;
}

Failure Repairer::conclude(const ShardTask& task, const ShardOutcome& outcome,
                           Clock::duration grace, const Progress& progress) {
  const std::uint64_t number = task.segment.id.number;
  const bool stuck = std::ranges::any_of(outcome.shards, is_beyond_repair);
  if (stuck || std::ranges::count(store_->lock()->segments.damaged(), number) > 0) {
    const std::optional<Segment> left = store_->find_segment(number);
    RepairPlan still = left ? RepairPlanner(*store_, grace).assess(*left) : RepairPlan{};
    reassess(*store_, number, progress);
    // If that has condemned another shard, the need differs from this one, and is tried again.
    const std::scoped_lock lock(mutex_);
    if (stuck && left) given_up_[number] = std::move(still);
  }
  if (!stuck) {
    const std::scoped_lock lock(mutex_);
    given_up_.erase(number);
  }
  if (!store_->find_segment(number)) return {};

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
  store_->expect_writable();
  const auto turn = take_turn();
  RepairPlanner planner(*store_, grace);
  std::vector<ShardTask> tasks;
  for (const std::uint64_t number : numbers) {
    store_->committer().close_segment(number);
    const std::optional<Segment> segment = store_->find_segment(number);
    if (!segment) continue;
    if (RepairPlan plan = planner.assess(*segment); !plan.moves.empty()) {
      tasks.push_back({*segment, std::move(plan.moves)});
    }
  }

  const std::vector<ShardOutcome> outcomes = move_shards(
      *store_, tasks,
      [&](std::uint64_t done, std::uint64_t total) {
        std::unique_lock lock(mutex_);
        const std::uint64_t fresh = done - std::exchange(totals_.segment_bytes, done);
        lock.unlock();
        return keep_pace(fresh, [&] { return progress(done, total); });
      },
      [&](backend::DiskId disk, DiskUse use) {
        const std::scoped_lock lock(mutex_);
        uses_[disk] = {use, Clock::now()};
      });
  {
    const std::scoped_lock lock(mutex_);
    for (const ShardOutcome& outcome : outcomes) totals_ += outcome.work;
    totals_.pass_bytes += std::exchange(totals_.segment_bytes, 0);
  }

  Failure first;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    const Failure failure = conclude(tasks[i], outcomes[i], grace, progress);
    if (!first) first = failure;
  }
  return first;
}

Repairer::Pass Repairer::repair_all(Clock::duration grace, const Progress& progress,
                                    const std::function<bool(const RepairPlan&)>& chooses) {
  const RepairTotals before = totals();
  const std::uint64_t generation = store_->pool().generation();
  const std::shared_ptr<void> ending(nullptr, [this](void*) { forget_pass(); });
  RepairPlanner planner(*store_, grace);
  Pass pass;
  std::set<Waiting> queue;
  std::uint64_t done = 0;
  std::uint64_t total = 0;

  for (std::size_t limit = kFirstPlans; !planner.is_done() || !queue.empty();
       limit = std::min(2 * limit, kMostPlansAtOnce)) {
    for (const RepairPlan& plan :
         planner.is_done() ? std::vector<RepairPlan>() : planner.next_plans(limit)) {
      pass.found_work = true;
      if (!plan.decodes || has_given_up(plan)) pass.beyond_repair.push_back(plan.segment);
      if (plan.moves.empty() || has_given_up(plan) || (chooses && !chooses(plan))) continue;
      total += queue.insert({plan.margin, plan.segment, plan.moves.size() * plan.shard_bytes})
                   .first->bytes;
    }
    if (!progress(done, total) || store_->pool().generation() != generation) break;
    if (queue.empty()) continue;
    {
      const std::scoped_lock lock(mutex_);
      totals_.planned_bytes = total;
    }

    // What is closer to loss does not share the disks with what is not.
    std::vector<std::uint64_t> numbers;
    const std::uint64_t done_before = done;
    const std::optional<std::size_t> margin = queue.begin()->margin;
    for (std::size_t left = segments_at_once(*store_);
         left > 0 && !queue.empty() && queue.begin()->margin == margin; --left) {
      numbers.push_back(queue.begin()->segment);
      done += queue.extract(queue.begin()).value().bytes;
    }
    const Failure failure = repair(numbers, grace, [&](std::uint64_t part, std::uint64_t) {
      return progress(std::min(done_before + part, total), total);
    });
    if (failure && failure.code != ECANCELED) pass.failure = failure;

    const std::scoped_lock lock(mutex_);
    std::ranges::copy_if(numbers, std::back_inserter(pass.beyond_repair),
                         [&](std::uint64_t number) { return given_up_.contains(number); });
  }
  if (const ShardWork work = totals().since(before); work.shards > 0) {
    logging::info(fmt::format("rebuilt {} ({}), reading {}", counted(work.shards, "shard"),
                              size_text(work.rebuilt_bytes), size_text(work.read_bytes)));
  }
  return pass;
}

void Repairer::forget_pass() {
  const std::scoped_lock lock(mutex_);
  totals_.planned_bytes = totals_.pass_bytes = 0;
}

}  // namespace mendfs::fs
