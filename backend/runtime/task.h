#pragma once

#include <cstdint>
#include <string>

#include "backend/runtime/events.h"
#include "backend/runtime/progress.h"

namespace mendfs {

/// What one step of a Task came to.
struct Outcome {
  enum class Kind { kWorked, kSearched, kIdle, kBlocked };

  /// It did some work, and there may be more. `bytes` count against its rate.
  [[nodiscard]] static Outcome worked(std::uint64_t bytes = 0) { return {Kind::kWorked, bytes}; }
  /// It found no work so far, and has more places to look.
  [[nodiscard]] static Outcome searched() { return {Kind::kSearched}; }
  /// It has nothing to do until one of these events, or the deadline.
  [[nodiscard]] static Outcome idle(EventSet events, Clock::time_point deadline = kNever) {
    return {Kind::kIdle, 0, events, deadline};
  }
  /// It has work that it cannot do until one of these events. `status` shows the reason.
  [[nodiscard]] static Outcome blocked(std::string reason, EventSet events) {
    return {Kind::kBlocked, 0, events, kNever, std::move(reason)};
  }

  [[nodiscard]] bool has_more() const { return kind == Kind::kWorked || kind == Kind::kSearched; }

  Kind kind = Kind::kIdle;
  std::uint64_t bytes = 0;
  EventSet events = 0;
  Clock::time_point deadline = kNever;
  std::string reason;
  /// Programs will soon need this work done, so it does not yield to them.
  bool is_urgent = false;
};

/// What the Scheduler tells a step.
struct Step {
  /// A step that takes long calls this now and then, and ends soon after it returns false.
  Progress progress = [](std::uint64_t, std::uint64_t) { return true; };
  /// The events since the task's last step began.
  EventSet events = 0;
  /// The task's rate, which the scheduler keeps by resting between steps. Zero is no limit.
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
