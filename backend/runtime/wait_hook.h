#pragma once

#include <functional>
#include <utility>

namespace mendfs {

/// While it lives, the first time that this thread is to wait on a real Condition, it calls a
/// function. That may run under any mutex, so it must take none but its own, and must not throw.
class WaitHook {
 public:
  explicit WaitHook(std::function<void()> before_waiting)
      : before_waiting_(std::move(before_waiting)) {
    current = this;
  }
  WaitHook(const WaitHook&) = delete;
  WaitHook& operator=(const WaitHook&) = delete;
  ~WaitHook() { current = nullptr; }

  static void note_wait() {
    if (const WaitHook* hook = std::exchange(current, nullptr)) hook->before_waiting_();
  }

 private:
  static inline thread_local const WaitHook* current = nullptr;

  const std::function<void()> before_waiting_;
};

}  // namespace mendfs
