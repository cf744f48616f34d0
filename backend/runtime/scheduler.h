#pragma once

#include <atomic>
#include <deque>
#include <optional>
#include <string>

#include "backend/runtime/task.h"
#include "backend/runtime/worker.h"

namespace mendfs {

/// How a task is scheduled.
struct TaskPolicy {
  /// A verb phrase that follows "cannot" in log messages.
  const char* action = "";
  /// During foreground I/O, the task pauses after each step for this multiple of the step's time.
  int rest_per_work = 0;
  /// How long the task waits after the event that wakes it, so that related events can arrive.
  Clock::duration delay{};
  /// Once the task is idle, only its deadline or a change of disks or settings wakes it sooner.
  Clock::duration least_idle_time = std::chrono::milliseconds(250);
  /// The pause after a failure doubles up to this, since each retry wakes the disks.
  Clock::duration longest_backoff = std::chrono::hours(1);
};

/// Each has a thread. Tasks that take the volume's maintenance lock could only wait for each other,
/// and a repair may hold that lock for minutes. The other tasks must not wait behind them.
enum class TaskQueue { kMaintenance, kGeneral };

/// What the admin has set for a task.
struct Pace {
  /// A pause stops background steps, but not commands.
  bool is_paused = false;
  /// Zero is no limit.
  std::uint64_t bytes_per_second = 0;
};

/// Runs all background work, a step at a time, and sleeps while there is none. It owns priority,
/// rate, pause, back-off after failures, and yielding to foreground I/O.
///
/// Of the ready tasks in a queue, the one that was added first runs next. But a task that has been
/// ready for five seconds goes first, so that none starves. Any thread may call it.
class Scheduler {
 public:
  explicit Scheduler(Events& events) : events_(events) {}

  /// Call before any other thread uses the scheduler. The task must outlive stop().
  void add(TaskQueue queue, Task& task, TaskPolicy policy) {
    entries_.emplace_back(queue, task, policy);
  }

  /// No background step begins once `may_run` returns false. It must then never return true again.
  void start(const std::function<bool()>& may_run);
  /// Asks the running steps to end, and waits for them.
  void stop();
  [[nodiscard]] bool is_started() const { return is_started_; }

  /// For a command: runs a task on the calling thread, without pauses, until it has no more to do
  /// or `is_enough` returns true. Returns the last outcome. Retries after a few I/O errors, and
  /// throws Error(ECANCELED) once `progress` returns false.
  Outcome finish(Task& task, const Progress& progress, const std::function<bool()>& is_enough = {});

  [[nodiscard]] Pace pace(const Task& task) const;
  void set_pace(const Task& task, Pace pace);
  /// For use inside a long step: counts `bytes` against the task's rate limit, and waits until the
  /// limit allows more. Returns false as soon as `is_wanted` does.
  [[nodiscard]] bool throttle(const Task& task, std::uint64_t bytes,
                              const std::function<bool()>& is_wanted);
  /// Why the task is blocked. Empty if it has since done work or gone idle.
  [[nodiscard]] std::string blocked_reason(const Task& task) const;

  void note_foreground_io() { foreground_io_at_ = Clock::now(); }

 private:
  struct Entry {
    Entry(TaskQueue its_queue, Task& its_task, TaskPolicy its_policy)
        : queue(its_queue), task(its_task), policy(its_policy) {}

    const TaskQueue queue;
    Task& task;
    const TaskPolicy policy;
    /// Held for a step, and taken before any lock of the volume.
    Mutex step_mutex;

    // The scheduler's mutex guards the rest.
    Pace pace;
    /// How many commands are running the task. While any is, the background thread skips it.
    std::size_t commands = 0;
    /// Set while the task sleeps: what it is waiting for.
    std::optional<Wakeup> wakeup = Wakeup{.deadline = {}};
    /// While the task is awake: the earliest time of its next step, ignoring the rate limit.
    Clock::time_point ready_at;
    /// The earliest time of the next step under the rate limit.
    Clock::time_point paced_until;
    Events::Counts seen{};
    /// The events since the task last woke, and since its last step began.
    EventSet since_waking = 0;
    EventSet since_step = 0;
    /// The time spent in steps since the task last did any work.
    Clock::duration search_time{};
    Clock::duration backoff{};
    Clock::time_point retry_at;
    std::string blocked_reason;
  };

  [[nodiscard]] Entry& entry_of(const Task& task) const;
  [[nodiscard]] Wakeup run_next(TaskQueue queue, const std::stop_token& stop);
  void collect_events(Entry& entry) REQUIRES(mutex_);
  /// When the task can next take a step. If it stays asleep, adds its awaited events to `sleep`.
  [[nodiscard]] Clock::time_point ready_time(Entry& entry, Wakeup& sleep) REQUIRES(mutex_);
  Outcome take_step(Entry& entry, const Progress& progress, bool is_command);
  void note_outcome(Entry& entry, const Outcome& outcome, Clock::time_point began) REQUIRES(mutex_);
  void back_off(Entry& entry) REQUIRES(mutex_);
  [[nodiscard]] bool is_foreground_busy(Clock::time_point since) const;

  Events& events_;
  mutable Mutex mutex_;
  mutable std::deque<Entry> entries_;
  std::atomic<Clock::time_point> foreground_io_at_{};
  std::atomic<bool> is_started_ = false;
  std::deque<Worker> workers_;
};

}  // namespace mendfs
