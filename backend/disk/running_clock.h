#pragma once

#include <utility>

#include "backend/runtime/mutex.h"
#include "backend/runtime/runtime.h"

namespace mendfs::backend {

/// A clock that does not advance while the process is stopped, frozen or starved of CPU. It takes a
/// long gap between readings for such a pause, so read it at least every half second while a
/// deadline is pending. Any thread may read it.
class RunningClock {
 public:
  /// How often a thread that waits for a deadline should read the clock.
  static constexpr std::chrono::milliseconds kLookInterval{100};

  [[nodiscard]] Clock::duration elapsed() {
    constexpr std::chrono::milliseconds kLongestGap(750);
    const MutexLock lock(mutex_);
    const Clock::time_point now = Clock::now();
    const Clock::duration gap = now - std::exchange(read_at_, now);
    elapsed_ += gap > kLongestGap ? kLookInterval : gap;
    if (gap > kLongestGap) resumed_at_ = elapsed_;
    return elapsed_;
  }

  /// The time since the last pause of the process.
  [[nodiscard]] Clock::duration since_pause() {
    const Clock::duration now = elapsed();
    const MutexLock lock(mutex_);
    return now - resumed_at_;
  }

 private:
  Mutex mutex_;
  Clock::time_point read_at_ GUARDED_BY(mutex_) = Clock::now();
  Clock::duration elapsed_ GUARDED_BY(mutex_){};
  Clock::duration resumed_at_ GUARDED_BY(mutex_){};
};

}  // namespace mendfs::backend
