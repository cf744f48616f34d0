#pragma once

#include <memory>
#include <optional>
#include <string>

#include "backend/runtime/runtime.h"

namespace mendfs::testing {

/// While it lives, it is the calling thread's Runtime. Its threads are fibers, of which one runs at
/// a time. The seed picks the next one at each wait, and now and then where a lock is taken. Time
/// moves on when all of them are waiting, so a long timeout costs nothing.
///
/// It must outlive all that was created under it. A deadlock ends the process.
class SimulatedRuntime final : public Runtime {
 public:
  explicit SimulatedRuntime(std::uint64_t seed = 1);
  /// Waits for the threads that were detached.
  ~SimulatedRuntime() override;

  /// As if the process had been stopped for that long.
  void freeze(Clock::duration time);
  void shift_wall_clock(std::chrono::nanoseconds by);
  /// Ends the process with `message`, unless this is called again before `limit` has passed.
  void set_watchdog(Clock::duration limit, std::string message);
  /// How often a thread of the product's has been woken from a wait.
  [[nodiscard]] std::uint64_t wakeups() const;

  Clock::time_point now() override;
  std::chrono::nanoseconds wall_time() override;
  void fill_random(std::span<std::uint8_t> out) override;
  std::uint64_t fingerprint(int descriptor) override;
  std::unique_ptr<NativeThread> start_thread(const char* name, std::function<void()> body) override;
  std::uintptr_t thread_id() override;
  void sleep_until(Clock::time_point deadline) override;
  std::unique_ptr<NativeMutex> make_mutex() override;
  std::unique_ptr<NativeCondition> make_condition() override;

 private:
  struct State;

  std::unique_ptr<State> state_;
};

/// For a test that waits for threads or timers: it runs on a SimulatedRuntime, and takes no real
/// time. But ThreadSanitizer finds races only between real threads, so there this does nothing.
class SimulatedTime {
#ifndef __SANITIZE_THREAD__
  [[maybe_unused]] SimulatedRuntime runtime_;
#endif

 public:
  SimulatedTime();
};

}  // namespace mendfs::testing
