#pragma once

#include <cstdint>
#include <string>

#include "backend/runtime/events.h"
#include "backend/runtime/progress.h"

namespace mendfs {

/// The result of one step of a Task.
struct Outcome {
  enum class Kind { kWorked, kSearched, kIdle, kBlocked };

  /// The step did some work, and there may be more. `bytes` count against the rate limit.
  [[nodiscard]] static Outcome worked(std::uint64_t bytes = 0) { return {Kind::kWorked, bytes}; }
  /// The step found no work, but the task has more places to look.
  [[nodiscard]] static Outcome searched() { return {Kind::kSearched}; }
  /// The task has nothing to do until one of `events`, or the deadline.
  [[nodiscard]] static Outcome idle(EventSet events, Clock::time_point deadline = kNever) {
    return {Kind::kIdle, 0, events, deadline};
  }
  /// The task has work that must wait for one of `events`. `mendfs status` shows the reason.
  [[nodiscard]] static Outcome blocked(std::string reason, EventSet events) {
    return {Kind::kBlocked, 0, events, kNever, std::move(reason)};
  }

  [[nodiscard]] bool has_more() const { return kind == Kind::kWorked || kind == Kind::kSearched; }

  Kind kind = Kind::kIdle;
  std::uint64_t bytes = 0;
  EventSet events = 0;
  Clock::time_point deadline = kNever;
  std::string reason;
  /// Foreground I/O will soon depend on this work, so the task does not yield to it.
  bool is_urgent = false;
};

/// What the Scheduler tells a step.
struct Step {
  /// A long step calls this regularly, and ends soon after it returns false.
  Progress progress = [](std::uint64_t, std::uint64_t) { return true; };
  /// The events since the task's last step began.
  EventSet events = 0;
  /// The task's rate limit, which the scheduler enforces between steps. Zero is no limit.
  std::uint64_t bytes_per_second = 0;
  /// Programs are reading or writing files, and may have to wait for this step's I/O.
  bool is_foreground_busy = false;

  [[nodiscard]] bool is_wanted() const { return progress(0, 0); }
};

/// One kind of background work. It chooses what to do next; the Scheduler decides when.
class Task {
 public:
  virtual ~Task() = default;

  /// Does a bounded amount of work. Steps of one task never overlap, though they may run on
  /// different threads. A step that throws has lost nothing, and is tried again later.
  [[nodiscard]] virtual Outcome step(const Step& step) = 0;
};

}  // namespace mendfs
