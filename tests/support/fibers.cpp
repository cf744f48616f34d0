#include "tests/support/fibers.h"

#include <cxxabi.h>

#include <array>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <cerrno>
#include <cstring>
#include <iostream>
#include <optional>

// Null unless AddressSanitizer is linked in, which must be told of each change of stack.
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void** saved, const void* bottom,
                                                  std::size_t size);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void* saved, const void** bottom,
                                                   std::size_t* size);
}

namespace mendfs::testing {

namespace context = boost::context;

struct Fibers::Fiber {
  const char* name = "main";
  /// Empty while it is spare. If it is resumed so, it ends.
  std::function<void()> body;
  /// Empty while it runs.
  context::fiber resumption;
  const void* stack_bottom = nullptr;
  std::size_t stack_bytes = 0;

  Waiters* waiting_in = nullptr;
  std::optional<std::multimap<Clock::time_point, Fiber*>::iterator> timer;
};

namespace {

/// What the C++ library keeps for each real thread: the exceptions being thrown and handled.
using ExceptionState = std::array<std::byte, sizeof(void*) + sizeof(unsigned)>;

ExceptionState exchange_exceptions(const ExceptionState& next) {
  ExceptionState former{};
  std::memcpy(former.data(), abi::__cxa_get_globals(), former.size());
  std::memcpy(abi::__cxa_get_globals(), next.data(), next.size());
  return former;
}

void announce_switch(void** saved, const Fibers::Fiber& to) {
  if (__sanitizer_start_switch_fiber != nullptr) {
    __sanitizer_start_switch_fiber(saved, to.stack_bottom, to.stack_bytes);
  }
}

}  // namespace

Fibers::Fibers(std::uint64_t seed) : random_(seed), all_(1), running_(&all_.front()) {}

Fibers::~Fibers() {
  for (Fiber* const fiber : spare_) switch_to(*fiber);
}

void Fibers::start(const char* name, std::function<void()> body) {
  if (spare_.empty()) {
    constexpr std::size_t kStackBytes = 1 << 20;
    Fiber& fiber = all_.emplace_back();
    context::protected_fixedsize_stack allocator(kStackBytes);
    const context::stack_context stack = allocator.allocate();
    fiber.stack_bottom = static_cast<const char*>(stack.sp) - stack.size;
    fiber.stack_bytes = stack.size;
    fiber.resumption = {
        std::allocator_arg, context::preallocated(stack.sp, stack.size, stack), allocator,
        [this, &fiber](context::fiber&& from) { return serve(fiber, std::move(from)); }};
    spare_.push_back(&fiber);
  }
  Fiber& fiber = *spare_.back();
  spare_.pop_back();
  fiber.name = name;
  fiber.body = std::move(body);
  ready_.push_back(&fiber);
}

context::fiber Fibers::serve(Fiber& self, context::fiber&& from) {
  arrive(std::move(from), nullptr);
  while (self.body) {
    self.body();
    self.body = nullptr;
    spare_.push_back(&self);
    wake(joining_all_);
    switch_to(pick_next());
  }
  previous_ = &self;
  running_ = &all_.front();
  void* saved = nullptr;
  announce_switch(&saved, *running_);
  return std::move(running_->resumption);
}

void Fibers::join_all() {
  while (spare_.size() + 1 < all_.size()) wait(joining_all_);
}

void Fibers::switch_to(Fiber& next) {
  if (&next == running_) return;
  const int own_errno = errno;
  const ExceptionState own_exceptions = exchange_exceptions({});
  previous_ = std::exchange(running_, &next);
  void* saved = nullptr;
  announce_switch(&saved, next);
  arrive(std::move(next.resumption).resume(), saved);
  exchange_exceptions(own_exceptions);
  errno = own_errno;
}

void Fibers::arrive(context::fiber&& from, void* saved_by_sanitizer) {
  if (__sanitizer_finish_switch_fiber != nullptr) {
    __sanitizer_finish_switch_fiber(saved_by_sanitizer, &previous_->stack_bottom,
                                    &previous_->stack_bytes);
  }
  previous_->resumption = std::move(from);
}

void Fibers::make_ready(Fiber& fiber) {
  if (fiber.timer) timers_.erase(*std::exchange(fiber.timer, {}));
  fiber.waiting_in = nullptr;
  ready_.push_back(&fiber);
  wakeups_ += &fiber != &all_.front() ? 1 : 0;
}

Fibers::Fiber& Fibers::pick_next() {
  if (ready_.empty()) {
    if (timers_.empty()) give_up("deadlock");
    now_ = std::max(now_, timers_.begin()->first);
  }
  if (now_ > watchdog_) give_up(watchdog_message_);
  while (!timers_.empty() && timers_.begin()->first <= now_) {
    Fiber& fiber = *timers_.begin()->second;
    std::erase(*fiber.waiting_in, &fiber);
    make_ready(fiber);
  }
  std::swap(ready_[random_() % ready_.size()], ready_.back());
  Fiber& next = *ready_.back();
  ready_.pop_back();
  return next;
}

void Fibers::wait(Waiters& waiters, Clock::time_point deadline) {
  waiters.push_back(running_);
  running_->waiting_in = &waiters;
  if (deadline != kNever) running_->timer = timers_.emplace(deadline, running_);
  switch_to(pick_next());
}

void Fibers::wake(Waiters& waiters) {
  for (Fiber* const fiber : waiters) make_ready(*fiber);
  waiters.clear();
}

void Fibers::maybe_preempt() {
  if (random_() % 16 != 0) return;
  ready_.push_back(running_);
  switch_to(pick_next());
}

void Fibers::set_watchdog(Clock::time_point deadline, std::string message) {
  watchdog_ = deadline;
  watchdog_message_ = std::move(message);
}

void Fibers::give_up(const std::string& why) const {
  std::cerr << "simulated runtime: " << why << "; waiting with no deadline:";
  for (const Fiber& fiber : all_) {
    if (fiber.waiting_in != nullptr && !fiber.timer) std::cerr << ' ' << fiber.name;
  }
  std::cerr << '\n';
  std::abort();
}

}  // namespace mendfs::testing
