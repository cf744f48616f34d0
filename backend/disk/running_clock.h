#pragma once

#include <utility>

#include "backend/runtime/mutex.h"
#include "backend/runtime/runtime.h"

namespace mendfs::backend {

/// A clock that stands still while the process does: stopped, frozen, or starved of a processor.
/// It can tell only if it is read at least every half second while its time matters. Any thread may
/// read it.
class RunningClock {
 public:
  /// How often a thread that waits for a deadline should look.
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

  /// How long it has run without standing still.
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
