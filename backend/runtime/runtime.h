#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "backend/base/crypto.h"

namespace mendfs {

/// Monotonic time, from the calling thread's Runtime.
struct Clock {
  using duration = std::chrono::nanoseconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<Clock>;
  static constexpr bool is_steady = true;

  [[nodiscard]] static time_point now();
};

/// A deadline that never expires.
inline constexpr Clock::time_point kNever = Clock::time_point::max();

/// The seam for all that is not deterministic, apart from I/O: clocks, randomness, threads and
/// locks. The simulator has its own, under which a seed replays exactly.
///
/// Other code uses it through Clock, Thread, Mutex, Condition and the functions below. Each thread
/// belongs to one runtime, and so do the threads and locks that it creates.
class Runtime {
 public:
  class NativeThread {
   public:
    /// Detaches the thread, unless it has been joined.
    virtual ~NativeThread() = default;
    virtual void join() = 0;
  };

  class NativeMutex {
   public:
    virtual ~NativeMutex() = default;
    virtual void lock() = 0;
    virtual void unlock() = 0;
  };

  class NativeCondition {
   public:
    virtual ~NativeCondition() = default;
    /// May wake spuriously.
    virtual void wait(NativeMutex& held, Clock::time_point deadline) = 0;
    virtual void notify_all() = 0;
  };

  /// The runtime of the operating system. It is never destroyed.
  [[nodiscard]] static Runtime& real();
  [[nodiscard]] static Runtime& current() { return bound_ != nullptr ? *bound_ : real(); }

  virtual ~Runtime() = default;

  [[nodiscard]] virtual Clock::time_point now() = 0;
  /// The time since 1970. It may jump forwards or backwards.
  [[nodiscard]] virtual std::chrono::nanoseconds wall_time() = 0;
  /// Cryptographically secure.
  virtual void fill_random(std::span<std::uint8_t> out) = 0;
  /// Identifies an open file: no copy of the file has the same fingerprint.
  [[nodiscard]] virtual std::uint64_t fingerprint(int descriptor) = 0;

  /// Throws std::system_error if the thread cannot be created.
  [[nodiscard]] virtual std::unique_ptr<NativeThread> start_thread(const char* name,
                                                                   std::function<void()> body) = 0;
  /// Differs between any two threads that are running.
  [[nodiscard]] virtual std::uintptr_t thread_id() = 0;
  virtual void sleep_until(Clock::time_point deadline) = 0;
  [[nodiscard]] virtual std::unique_ptr<NativeMutex> make_mutex() = 0;
  [[nodiscard]] virtual std::unique_ptr<NativeCondition> make_condition() = 0;

 protected:
  /// Makes `runtime` the calling thread's. Null stands for the real one.
  static void bind(Runtime* runtime) { bound_ = runtime; }

 private:
  static inline thread_local Runtime* bound_ = nullptr;
};

inline Clock::time_point Clock::now() { return Runtime::current().now(); }

inline void sleep_for(Clock::duration time) { Runtime::current().sleep_until(Clock::now() + time); }

[[nodiscard]] inline Uuid random_uuid() {
  Uuid uuid;
  Runtime::current().fill_random(uuid);
  return uuid;
}

[[nodiscard]] inline std::uint64_t random_number() {
  const Uuid bytes = random_uuid();
  return ByteReader(bytes).take<std::uint64_t>();
}

}  // namespace mendfs
