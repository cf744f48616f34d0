#include "backend/runtime/scheduler.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/assert.h"
#include "backend/base/error.h"
#include "backend/runtime/logging.h"

namespace mendfs {
namespace {

constexpr std::chrono::seconds kStarvationTime(5);
/// The disks count as busy for this long after a program has used them.
constexpr std::chrono::milliseconds kForegroundMemory(250);
/// Caps the pause after a step that was slow because a disk spun up or hung.
constexpr std::chrono::seconds kLongestYield(2);

/// A task that finds no work pauses for 20 times as long as it searched, up to the limit below.
constexpr int kRestPerSearch = 20;
constexpr std::chrono::seconds kLongestSearchRest(30);
/// These events are rare, and end an idle pause or a back-off early.
constexpr EventSet kUrgentEvents = kDisksChanged | kSettingsChanged;

constexpr std::chrono::seconds kFirstBackoff(1);
/// The back-off is reset once a task has not failed for this long after its last retry.
constexpr std::chrono::minutes kRecoveryTime(1);
constexpr std::size_t kMostFailuresOfACommand = 5;

/// How much unused time a rate-limited task may catch up on. Also how often throttle() checks
/// whether the step is still wanted.
constexpr std::chrono::milliseconds kPaceSlack(100);

Clock::time_point paced(Clock::time_point due, Clock::time_point began, std::uint64_t bytes,
                        std::uint64_t rate) {
  if (rate == 0 || bytes == 0) return due;
  return std::max(due, began - kPaceSlack) + std::chrono::microseconds(bytes * 1'000'000 / rate);
}

}  // namespace

void Scheduler::start(const std::function<bool()>& may_run) {
  MENDFS_ASSERT(!is_started_);
  is_started_ = true;
  for (const TaskQueue queue : {TaskQueue::kMaintenance, TaskQueue::kGeneral}) {
    const auto run = [this, queue, may_run](const std::stop_token& stop) {
      return may_run() ? run_next(queue, stop) : Wakeup{};
    };
    workers_.emplace_back("scheduler", run, &events_);
  }
}

void Scheduler::stop() {
  workers_.clear();
  is_started_ = false;
}

Scheduler::Entry& Scheduler::entry_of(const Task& task) const {
  const auto found =
      std::ranges::find_if(entries_, [&](const Entry& entry) { return &entry.task == &task; });
  MENDFS_ASSERT(found != entries_.end());
  return *found;
}

bool Scheduler::is_foreground_busy(Clock::time_point since) const {
  return foreground_io_at_.load() + kForegroundMemory > since;
}

void Scheduler::collect_events(Entry& entry) {
  const EventSet fresh = events_.take_new(entry.seen);
  entry.since_waking |= fresh;
  entry.since_step |= fresh;
  if ((fresh & kDisksChanged) != 0) entry.backoff = {};
}

// An event counts if it came at any time since the task last woke: it may concern something that an
// earlier step had already examined.
Clock::time_point Scheduler::ready_time(Entry& entry, Wakeup& sleep) {
  collect_events(entry);
  if (entry.pace.is_paused || entry.commands > 0) return kNever;
  if (entry.wakeup) {
    const Clock::time_point now = Clock::now();
    const bool is_resting = now < entry.wakeup->not_before;
    const EventSet awaited = entry.wakeup->events & (is_resting ? kUrgentEvents : kAllEvents);
    if ((entry.since_waking & awaited) == 0 && now < entry.wakeup->deadline) {
      sleep.events |= awaited;
      return std::min(entry.wakeup->deadline, is_resting ? entry.wakeup->not_before : kNever);
    }
    entry.wakeup.reset();
    entry.since_waking = 0;
    entry.ready_at = now + entry.policy.delay;
  }
  return std::max(entry.ready_at, entry.paced_until);
}

Wakeup Scheduler::run_next(TaskQueue queue, const std::stop_token& stop) {
  Wakeup sleep{.events = kSettingsChanged};
  Entry* next = nullptr;
  {
    const MutexLock lock(mutex_);
    Clock::time_point starved_since = Clock::now() - kStarvationTime;
    for (Entry& entry : entries_) {
      if (entry.queue != queue) continue;
      const Clock::time_point ready_at = ready_time(entry, sleep);
      sleep.deadline = std::min(sleep.deadline, ready_at);
      if (entry.wakeup || ready_at > Clock::now()) continue;
      if (next == nullptr || ready_at < starved_since) next = &entry;
      starved_since = std::min(starved_since, ready_at);
    }
  }
  if (next == nullptr) return sleep;

  const Progress is_wanted = [&](std::uint64_t, std::uint64_t) {
    return !stop.stop_requested() && !pace(next->task).is_paused;
  };
  const Failure failure = Failure::of([&] { take_step(*next, is_wanted, false); });
  if (failure && failure.code != ECANCELED) {
    logging::warning(fmt::format("cannot {}: {}", next->policy.action, failure.message));
  }
  if (const MutexLock lock(mutex_); failure) back_off(*next);
  return {.deadline = {}};
}

Outcome Scheduler::take_step(Entry& entry, const Progress& progress, bool is_command) {
  const MutexLock stepping(entry.step_mutex);
  const Clock::time_point began = Clock::now();
  MutexLock lock(mutex_);
  collect_events(entry);
  const Step step{progress, std::exchange(entry.since_step, 0), entry.pace.bytes_per_second,
                  !is_command && is_foreground_busy(began)};
  lock.unlock();
  Outcome outcome;
  const Failure failure = Failure::of([&] { outcome = entry.task.step(step); });
  lock.lock();
  if (failure) entry.since_step |= step.events;
  failure.throw_if_failed();
  note_outcome(entry, outcome, began);
  return outcome;
}

void Scheduler::note_outcome(Entry& entry, const Outcome& outcome, Clock::time_point began) {
  const Clock::time_point now = Clock::now();
  if (outcome.kind != Outcome::Kind::kSearched) {
    const bool has_changed = std::exchange(entry.blocked_reason, outcome.reason) != outcome.reason;
    if (has_changed && !outcome.reason.empty()) {
      logging::warning(fmt::format("cannot {} yet: {}", entry.policy.action, outcome.reason));
    }
  }
  entry.search_time += now - began;
  if (outcome.kind == Outcome::Kind::kWorked) entry.search_time = {};

  if (outcome.has_more()) {
    const int rest_per_work =
        is_foreground_busy(began) && !outcome.is_urgent ? entry.policy.rest_per_work : 0;
    entry.wakeup.reset();
    entry.ready_at = now + std::min<Clock::duration>(rest_per_work * (now - began), kLongestYield);
    const std::uint64_t bytes = entry.commands == 0 ? outcome.bytes : 0;
    entry.paced_until = paced(entry.paced_until, began, bytes, entry.pace.bytes_per_second);
    return;
  }
  const Clock::duration rest =
      std::clamp<Clock::duration>(kRestPerSearch * std::exchange(entry.search_time, {}),
                                  entry.policy.least_idle_time, kLongestSearchRest);
  entry.wakeup = {outcome.deadline, outcome.events | kSettingsChanged, now + rest};
}

// A failed step may itself post kSpaceFreed or kFilesChanged, so neither ends the back-off.
void Scheduler::back_off(Entry& entry) {
  const Clock::time_point now = Clock::now();
  if (now > entry.retry_at + kRecoveryTime) entry.backoff = {};
  entry.backoff =
      std::clamp<Clock::duration>(2 * entry.backoff, kFirstBackoff, entry.policy.longest_backoff);
  entry.retry_at = now + entry.backoff;
  entry.wakeup = {entry.retry_at, kUrgentEvents | kFaultsChanged, now + kFirstBackoff};
}

Outcome Scheduler::finish(Task& task, const Progress& progress,
                          const std::function<bool()>& is_enough) {
  Entry& entry = entry_of(task);
  MutexLock lock(mutex_);
  ++entry.commands;
  entry.since_step |= kSettingsChanged;
  lock.unlock();
  const std::shared_ptr<void> handing_back(nullptr, [&](void*) {
    MutexLock ending(mutex_);
    --entry.commands;
    ending.unlock();
    events_.post(kSettingsChanged);
  });

  for (std::size_t failures = 0;;) {
    if (!progress(0, 0)) {
      throw Error(ECANCELED, "interrupted; a mounted volume goes on by itself, or run it again");
    }
    try {
      Outcome outcome = take_step(entry, progress, true);
      if (!outcome.has_more() || (is_enough && is_enough())) return outcome;
      failures = 0;
    } catch (const Error& error) {
      // If a disk has dropped out, the next step works without it, or reports that it is blocked.
      if (error.code() != EIO || ++failures == kMostFailuresOfACommand) throw;
    }
  }
}

Pace Scheduler::pace(const Task& task) const {
  const MutexLock lock(mutex_);
  return entry_of(task).pace;
}

void Scheduler::set_pace(const Task& task, Pace pace) {
  Entry& entry = entry_of(task);
  MutexLock lock(mutex_);
  if (std::exchange(entry.pace, pace).bytes_per_second != pace.bytes_per_second) {
    entry.paced_until = {};
  }
  lock.unlock();
  events_.post(kSettingsChanged);
}

bool Scheduler::throttle(const Task& task, std::uint64_t bytes,
                         const std::function<bool()>& is_wanted) {
  Entry& entry = entry_of(task);
  while (is_wanted()) {
    const Clock::time_point now = Clock::now();
    MutexLock lock(mutex_);
    const Clock::time_point due = entry.paced_until =
        paced(entry.paced_until, now, std::exchange(bytes, 0), entry.pace.bytes_per_second);
    lock.unlock();
    if (now >= due) return true;
    sleep_for(std::min<Clock::duration>(due - now, kPaceSlack));
  }
  return false;
}

std::string Scheduler::blocked_reason(const Task& task) const {
  const MutexLock lock(mutex_);
  return entry_of(task).blocked_reason;
}

}  // namespace mendfs
