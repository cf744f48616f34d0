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

  /// Keeps newcomers out, and waits for the others to leave.
  void shut() {
    const MutexLock lock(mutex_);
    is_shut_ = true;
    while (inside_ > 0) has_changed_.wait(mutex_);
  }

  /// Shuts the gate if it is empty at some moment before the deadline. Nobody is kept out
  /// meanwhile.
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
