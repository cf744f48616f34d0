#pragma once

#include "backend/runtime/mutex.h"

namespace mendfs {

/// A reader-writer lock for something that many threads use, and one thread now and then replaces.
class Gate {
 public:
  /// Waits while the gate is shut.
  void enter() {
    const MutexLock lock(mutex_);
    while (is_shut_) has_changed_.wait(mutex_);
    ++inside_;
  }

  void leave() {
    const MutexLock lock(mutex_);
    if (--inside_ == 0) has_changed_.notify_all();
  }

  /// Blocks new calls to enter(), and waits for the threads inside to leave.
  void shut() {
    const MutexLock lock(mutex_);
    is_shut_ = true;
    while (inside_ > 0) has_changed_.wait(mutex_);
  }

  /// Shuts the gate and returns true, if it becomes empty before the deadline. Threads may still
  /// enter during the wait.
  [[nodiscard]] bool shut_once_empty(Clock::time_point deadline) {
    const MutexLock lock(mutex_);
    while (inside_ > 0 && Clock::now() < deadline) has_changed_.wait(mutex_, deadline);
    return is_shut_ = inside_ == 0;
  }

  void open() {
    const MutexLock lock(mutex_);
    is_shut_ = false;
    has_changed_.notify_all();
  }

 private:
  Mutex mutex_;
  Condition has_changed_;
  std::size_t inside_ GUARDED_BY(mutex_) = 0;
  bool is_shut_ GUARDED_BY(mutex_) = false;
};

}  // namespace mendfs
