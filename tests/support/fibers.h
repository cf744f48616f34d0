#pragma once

#include <boost/context/fiber.hpp>
#include <functional>
#include <list>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "backend/runtime/runtime.h"

namespace mendfs::testing {

/// Cooperative threads on one real thread, and the virtual clock that they wait by. The code that
/// creates this object becomes the first fiber.
class Fibers {
 public:
  struct Fiber;
  /// The fibers that are waiting for one thing.
  using Waiters = std::vector<Fiber*>;

  explicit Fibers(std::uint64_t seed);
  Fibers(const Fibers&) = delete;
  Fibers& operator=(const Fibers&) = delete;
  ~Fibers();

  void start(const char* name, std::function<void()> body);
  /// Waits until every other fiber has ended.
  void join_all();
  [[nodiscard]] const Fiber* running() const { return running_; }

  /// Lets the others run until wake() is called on `waiters`, or until the deadline.
  void wait(Waiters& waiters, Clock::time_point deadline = kNever);
  void wake(Waiters& waiters);
  /// Now and then lets another run, as a kernel would.
  void maybe_preempt();

  /// Each look takes a little time, so no two give the same.
  [[nodiscard]] Clock::time_point now() { return now_ += std::chrono::nanoseconds(50); }
  void skip(Clock::duration time) { now_ += time; }
  void set_watchdog(Clock::time_point deadline, std::string message);
  [[nodiscard]] std::uint64_t wakeups() const { return wakeups_; }

 private:
  void make_ready(Fiber& fiber);
  [[nodiscard]] Fiber& pick_next();
  void switch_to(Fiber& next);
  void arrive(boost::context::fiber&& from, void* saved_by_sanitizer);
  boost::context::fiber serve(Fiber& self, boost::context::fiber&& from);
  [[noreturn]] void give_up(const std::string& why) const;

  std::mt19937_64 random_;
  std::list<Fiber> all_;
  Fiber* running_;
  Fiber* previous_ = nullptr;
  std::vector<Fiber*> ready_;
  /// Those whose body has ended. They are used again.
  std::vector<Fiber*> spare_;
  Waiters joining_all_;
  std::multimap<Clock::time_point, Fiber*> timers_;
  Clock::time_point now_{std::chrono::hours(24)};
  Clock::time_point watchdog_ = kNever;
  std::string watchdog_message_;
  std::uint64_t wakeups_ = 0;
};

}  // namespace mendfs::testing
