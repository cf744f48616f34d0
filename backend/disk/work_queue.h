#pragma once

#include <functional>
#include <memory>

#include "backend/runtime/thread.h"

namespace mendfs::backend {

/// Runs jobs one at a time, in the order in which they were posted, on a thread of its own.
class WorkQueue {
 public:
  WorkQueue();
  WorkQueue(const WorkQueue&) = delete;
  WorkQueue& operator=(const WorkQueue&) = delete;
  /// Lets the queue drain for a moment. A thread that is stuck in a disk is then left behind, so
  /// jobs must own whatever they use.
  ~WorkQueue();

  /// `job` must not throw.
  void post(std::function<void()> job);

  [[nodiscard]] std::size_t unfinished() const;
  [[nodiscard]] bool is_idle() const { return unfinished() == 0; }
  /// Zero if no job is running.
  [[nodiscard]] Clock::duration running_for() const;
  /// How long a job that was posted now would take to be done, going by the recent ones and the
  /// running one.
  [[nodiscard]] Clock::duration expected_wait() const;

 private:
  struct State;

  std::shared_ptr<State> state_;
  Thread thread_;
};

}  // namespace mendfs::backend
