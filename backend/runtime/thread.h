#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "backend/runtime/runtime.h"

namespace mendfs {

/// A thread of the current Runtime. Destruction waits for it.
class Thread {
 public:
  /// `name` is a literal of at most 15 characters. `body` must not throw.
  Thread(const char* name, std::function<void()> body)
      : native_(Runtime::current().start_thread(name, std::move(body))) {}
  Thread(Thread&&) = default;
  ~Thread() { join(); }

  void join() {
    if (native_) std::exchange(native_, nullptr)->join();
  }
  /// Leaves the thread running. Its body must own all that it uses.
  void detach() { native_.reset(); }

 private:
  std::unique_ptr<Runtime::NativeThread> native_;
};

}  // namespace mendfs
