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
  /// Waits up to a second for the queue to drain. A thread that is still stuck in I/O is then
  /// detached, so jobs must own whatever they use.
  ~WorkQueue();

  /// `job` must not throw.
  void post(std::function<void()> job);

  [[nodiscard]] std::size_t unfinished() const;
  [[nodiscard]] bool is_idle() const { return unfinished() == 0; }
  /// Zero if no job is running.
  [[nodiscard]] Clock::duration running_for() const;
  /// How long a job posted now would take to finish, estimated from recent and running jobs.
  [[nodiscard]] Clock::duration expected_wait() const;

 private:
  struct State;

  std::shared_ptr<State> state_;
  Thread thread_;
};

}  // namespace mendfs::backend
