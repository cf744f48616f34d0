#pragma once

#include <functional>
#include <memory>
#include <thread>

#include "backend/base/ticker.h"

namespace mendfs::backend {

/// Runs tasks one at a time, in the order in which they were posted, on a thread of its own.
class WorkQueue {
 public:
  WorkQueue();
  WorkQueue(const WorkQueue&) = delete;
  WorkQueue& operator=(const WorkQueue&) = delete;

  /// Lets the queue drain for a moment. A thread that is stuck in a disk is then left behind, so
  /// tasks must own whatever they use.
  ~WorkQueue();

  /// `task` must not throw.
  void post(std::function<void()> task);

  /// For a task that takes less time than waking a thread does: the thread of `courier` runs it,
  /// in its turn, on a round of several queues.
  void post_by(WorkQueue& courier, std::function<void()> task);
  /// A courier may get stuck in a task, so whoever waits long must call this, which has every queue
  /// on the round use its own thread.
  void break_round();

  /// How long the recent tasks took.
  [[nodiscard]] Clock::duration usual_time() const;

  [[nodiscard]] std::size_t unfinished() const;
  [[nodiscard]] bool is_idle() const { return unfinished() == 0; }

  /// Zero if no task is running.
  [[nodiscard]] Clock::duration running_for() const;

  /// How long a task that was posted now would take to be done, going by the recent ones and the
  /// running one.
  [[nodiscard]] Clock::duration expected_wait() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
  std::thread thread_;
};

}  // namespace mendfs::backend
