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
  /// To follow "cannot" in the log.
  const char* action = "";
  /// While programs use the disks, it rests this many times as long as each step took.
  int rest_per_work = 0;
  /// How long it waits after the event that wakes it, for related ones to arrive.
  Clock::duration delay{};
  /// After it has gone idle, only a change of disks or settings wakes it sooner than this.
  Clock::duration least_idle_time = std::chrono::milliseconds(250);
};

/// What the admin has set for a task.
struct Pace {
  /// A pause holds for the background, and not for commands.
  bool is_paused = false;
  /// Zero is no limit.
  std::uint64_t bytes_per_second = 0;
};

/// Runs all background work on one thread, a step at a time, and sleeps while there is none. It
/// owns priority, rate, pause, back-off after failures, and yielding to foreground I/O.
///
/// The ready task that was added first runs next. But one that has been ready for five seconds gets
/// a step before it, so that a long repair starves nothing. Any thread may call it.
class Scheduler {
 public:
  explicit Scheduler(Events& events) : events_(events) {}

  /// Call before any other thread does anything with it. The task must outlive stop().
  void add(Task& task, TaskPolicy policy) { entries_.emplace_back(task, policy); }

  /// No step begins while `may_run` returns false. That must be for good.
  void start(std::function<bool()> may_run);
  /// Ends the step that is running, and waits for it.
  void stop();
  [[nodiscard]] bool is_started() const { return is_started_; }

  /// For a command: puts a task ahead of all others, by running it on the calling thread with no
  /// rests, until it has no more to do or `is_enough`. Returns its last outcome. It tries again
  /// after a few I/O errors, and throws Error(ECANCELED) once `progress` returns false.
  Outcome finish(Task& task, const Progress& progress, const std::function<bool()>& is_enough = {});

  [[nodiscard]] Pace pace(const Task& task) const;
  void set_pace(const Task& task, Pace pace);
  /// For a step too long to be paced from outside: counts `bytes` against the task's rate, and
  /// waits until that allows more. Returns false as soon as `is_wanted` does.
  [[nodiscard]] bool throttle(const Task& task, std::uint64_t bytes,
                              const std::function<bool()>& is_wanted);
  /// Empty unless the task was blocked, and has got no further since.
  [[nodiscard]] std::string blocked_reason(const Task& task) const;

  void note_foreground_io() { foreground_io_at_ = Clock::now(); }

 private:
  struct Entry {
    Entry(Task& its_task, TaskPolicy its_policy) : task(its_task), policy(its_policy) {}

    Task& task;
    const TaskPolicy policy;
    /// Held for a step, and taken before any lock of the volume.
    Mutex step_mutex;

    // The scheduler's mutex guards the rest.
    Pace pace;
    /// How many commands are running it. The background thread leaves it to them.
    std::size_t commands = 0;
    /// Set while it sleeps: what it is waiting for.
    std::optional<Wakeup> wakeup = Wakeup{.deadline = {}};
    /// While it is awake: when it may take its next step, apart from its rate.
    Clock::time_point ready_at;
    /// When the bytes that it has done were due, at its rate.
    Clock::time_point paced_until;
    Events::Counts seen{};
    /// The events since it last woke, and since its last step began.
    EventSet since_waking = 0;
    EventSet since_step = 0;
    /// What it has spent on steps since it last did any work.
    Clock::duration search_time{};
    Clock::duration backoff{};
    Clock::time_point retry_at;
    std::string blocked_reason;
  };

  [[nodiscard]] Entry& entry_of(const Task& task) const;
  [[nodiscard]] Wakeup run_next(const std::stop_token& stop);
  void collect_events(Entry& entry) REQUIRES(mutex_);
  /// When the entry can next take a step. If it sleeps on, this adds what it awaits to `sleep`.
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
  std::optional<Worker> worker_;
};

}  // namespace mendfs
