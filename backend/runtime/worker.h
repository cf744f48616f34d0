#pragma once

#include <functional>
#include <stop_token>

#include "backend/runtime/events.h"
#include "backend/runtime/thread.h"

namespace mendfs {

/// When a Worker is to run again: at the deadline, or on one of the events.
struct Wakeup {
  Clock::time_point deadline = kNever;
  EventSet events = 0;
  /// Events wake the worker no earlier than this, so that a burst of them is handled at once.
  Clock::time_point not_before;

  [[nodiscard]] static Wakeup after(Clock::duration pause) { return {Clock::now() + pause}; }
};

/// A thread that calls one function in a loop, and sleeps until the Wakeup that each call returns.
/// An event or a wake() during a call counts for the sleep after it. The destructor requests a
/// stop, and joins the thread.
class Worker {
 public:
  /// If `run` throws, the error is logged under `name`, and `run` is called again a second later.
  using Run = std::function<Wakeup(const std::stop_token&)>;

  Worker(const char* name, Run run, Events* events = nullptr);
  ~Worker();

  /// Ends the current or next sleep.
  void wake();

 private:
  void on_event(Event event);
  void loop(const char* name, const Run& run);
  void wait(const Wakeup& wakeup);

  std::stop_source stop_;
  Mutex mutex_;
  Condition has_woken_;
  bool is_woken_ GUARDED_BY(mutex_) = false;
  EventSet pending_ GUARDED_BY(mutex_) = 0;
  EventSet awaited_ GUARDED_BY(mutex_) = 0;
  std::shared_ptr<void> listening_;
  Thread thread_;
};

}  // namespace mendfs
