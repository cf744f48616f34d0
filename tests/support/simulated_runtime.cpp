#include "tests/support/simulated_runtime.h"

#include "backend/base/assert.h"
#include "tests/support/fibers.h"

namespace mendfs::testing {
namespace {

struct SimulatedThread final : Runtime::NativeThread {
  struct Ending {
    bool has_come = false;
    Fibers::Waiters waiters;
  };

  SimulatedThread(Fibers& its_fibers, const char* name, std::function<void()> body)
      : fibers(its_fibers) {
    fibers.start(name, [&all = fibers, end = ending, body = std::move(body)]() mutable {
      std::exchange(body, {})();
      end->has_come = true;
      all.wake(end->waiters);
    });
  }

  void join() override {
    while (!ending->has_come) fibers.wait(ending->waiters);
  }

  Fibers& fibers;
  std::shared_ptr<Ending> ending = std::make_shared<Ending>();
};

struct SimulatedMutex final : Runtime::NativeMutex {
  explicit SimulatedMutex(Fibers& its_fibers) : fibers(its_fibers) {}
  ~SimulatedMutex() override { MENDFS_ASSERT(owner == nullptr && waiters.empty()); }

  void lock() override {
    MENDFS_ASSERT(owner != fibers.running());
    fibers.maybe_preempt();
    while (owner != nullptr) fibers.wait(waiters);
    owner = fibers.running();
  }

  void unlock() override {
    MENDFS_ASSERT(owner == fibers.running());
    owner = nullptr;
    fibers.wake(waiters);
  }

  Fibers& fibers;
  const Fibers::Fiber* owner = nullptr;
  Fibers::Waiters waiters;
};

struct SimulatedCondition final : Runtime::NativeCondition {
  explicit SimulatedCondition(Fibers& its_fibers) : fibers(its_fibers) {}
  ~SimulatedCondition() override { MENDFS_ASSERT(waiters.empty()); }

  void wait(Runtime::NativeMutex& held, Clock::time_point deadline) override {
    held.unlock();
    fibers.wait(waiters, deadline);
    held.lock();
  }

  void notify_all() override { fibers.wake(waiters); }

  Fibers& fibers;
  Fibers::Waiters waiters;
};

}  // namespace

struct SimulatedRuntime::State {
  explicit State(std::uint64_t seed) : fibers(seed), random(~seed) {}

  Fibers fibers;
  std::mt19937_64 random;
  /// The wall clock, less the monotonic one. It starts in 2030.
  std::chrono::nanoseconds wall_offset = std::chrono::years(60);
  /// A serial number for each real fingerprint.
  std::map<std::uint64_t, std::uint64_t> fingerprints;
};

SimulatedRuntime::SimulatedRuntime(std::uint64_t seed) : state_(std::make_unique<State>(seed)) {
  MENDFS_ASSERT(&current() == &real());
  bind(this);
}

SimulatedRuntime::~SimulatedRuntime() {
  state_->fibers.join_all();
  bind(nullptr);
}

void SimulatedRuntime::freeze(Clock::duration time) { state_->fibers.skip(time); }

void SimulatedRuntime::shift_wall_clock(std::chrono::nanoseconds by) { state_->wall_offset += by; }

void SimulatedRuntime::set_watchdog(Clock::duration limit, std::string message) {
  state_->fibers.set_watchdog(now() + limit, std::move(message));
}

std::uint64_t SimulatedRuntime::wakeups() const { return state_->fibers.wakeups(); }

Clock::time_point SimulatedRuntime::now() { return state_->fibers.now(); }

std::chrono::nanoseconds SimulatedRuntime::wall_time() {
  return now().time_since_epoch() + state_->wall_offset;
}

void SimulatedRuntime::fill_random(std::span<std::uint8_t> out) {
  for (std::uint8_t& byte : out) byte = static_cast<std::uint8_t>(state_->random());
}

std::uint64_t SimulatedRuntime::fingerprint(int descriptor) {
  auto& known = state_->fingerprints;
  return known.try_emplace(real().fingerprint(descriptor), known.size() + 1).first->second;
}

std::unique_ptr<Runtime::NativeThread> SimulatedRuntime::start_thread(const char* name,
                                                                      std::function<void()> body) {
  return std::make_unique<SimulatedThread>(state_->fibers, name, std::move(body));
}

std::uintptr_t SimulatedRuntime::thread_id() {
  return reinterpret_cast<std::uintptr_t>(state_->fibers.running());
}

void SimulatedRuntime::sleep_until(Clock::time_point deadline) {
  Fibers::Waiters alone;
  state_->fibers.wait(alone, deadline);
}

std::unique_ptr<Runtime::NativeMutex> SimulatedRuntime::make_mutex() {
  return std::make_unique<SimulatedMutex>(state_->fibers);
}

std::unique_ptr<Runtime::NativeCondition> SimulatedRuntime::make_condition() {
  return std::make_unique<SimulatedCondition>(state_->fibers);
}

SimulatedTime::SimulatedTime() = default;

}  // namespace mendfs::testing
