// The real runtime.

#include "backend/runtime/runtime.h"

#include <openssl/rand.h>
#include <pthread.h>
#include <sys/stat.h>

#include <condition_variable>
#include <mutex>
#include <thread>

#include "backend/runtime/wait_hook.h"

namespace mendfs {
namespace {

std::chrono::steady_clock::time_point to_steady(Clock::time_point time) {
  return std::chrono::steady_clock::time_point(time.time_since_epoch());
}

struct RealThread final : Runtime::NativeThread {
  RealThread(const char* name, std::function<void()> body)
      : thread([name, body = std::move(body)] {
          ::pthread_setname_np(::pthread_self(), name);
          body();
        }) {}
  ~RealThread() override {
    if (thread.joinable()) thread.detach();
  }
  void join() override { thread.join(); }

  std::thread thread;
};

struct RealMutex final : Runtime::NativeMutex {
  void lock() override { mutex.lock(); }
  void unlock() override { mutex.unlock(); }

  std::mutex mutex;
};

struct RealCondition final : Runtime::NativeCondition {
  void wait(Runtime::NativeMutex& held, Clock::time_point deadline) override {
    WaitHook::note_wait();
    std::unique_lock lock(static_cast<RealMutex&>(held).mutex, std::adopt_lock);
    deadline == kNever ? condition.wait(lock)
                       : void(condition.wait_until(lock, to_steady(deadline)));
    lock.release();
  }
  void notify_all() override { condition.notify_all(); }

  std::condition_variable condition;
};

class RealRuntime final : public Runtime {
 public:
  Clock::time_point now() override {
    return Clock::time_point(std::chrono::steady_clock::now().time_since_epoch());
  }

  std::chrono::nanoseconds wall_time() override {
    return std::chrono::system_clock::now().time_since_epoch();
  }

  void fill_random(std::span<std::uint8_t> out) override {
    expect_openssl(RAND_priv_bytes(out.data(), static_cast<int>(out.size())) == 1,
                   "draw random bytes");
  }

  // No tool that copies a file can give the copy the same inode number and change time.
  std::uint64_t fingerprint(int descriptor) override {
    struct stat file{};
    if (::fstat(descriptor, &file) != 0) throw Error::from_errno("cannot examine an open file");
    ByteWriter marks;
    marks.put(std::uint64_t{file.st_ino})
        .put(static_cast<std::uint64_t>(file.st_ctim.tv_sec))
        .put(static_cast<std::uint64_t>(file.st_ctim.tv_nsec));
    const Sha256 hash = sha256(marks.bytes());
    return ByteReader(hash).take<std::uint64_t>();
  }

  std::unique_ptr<NativeThread> start_thread(const char* name,
                                             std::function<void()> body) override {
    return std::make_unique<RealThread>(name, std::move(body));
  }

  std::uintptr_t thread_id() override { return ::pthread_self(); }

  void sleep_until(Clock::time_point deadline) override {
    std::this_thread::sleep_until(to_steady(deadline));
  }

  std::unique_ptr<NativeMutex> make_mutex() override { return std::make_unique<RealMutex>(); }

  std::unique_ptr<NativeCondition> make_condition() override {
    return std::make_unique<RealCondition>();
  }
};

}  // namespace

// Never destroyed, since a thread that is stuck in disk I/O may outlive main().
Runtime& Runtime::real() {
  static auto* const runtime = new RealRuntime;
  return *runtime;
}

}  // namespace mendfs
