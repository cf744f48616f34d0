#pragma once

#include <memory>
#include <mutex>

#include "backend/runtime/runtime.h"

// Clang's thread-safety analysis checks these annotations. GCC has none.
#if defined(__clang__)
#define MENDFS_LOCKING(annotation) __attribute__((annotation))
#else
#define MENDFS_LOCKING(annotation)
#endif

/// Of a member: it may be used only while `mutex` is held.
#define GUARDED_BY(mutex) MENDFS_LOCKING(guarded_by(mutex))
/// Of a function: its caller holds `mutex`.
#define REQUIRES(mutex) MENDFS_LOCKING(requires_capability(mutex))
/// Of a function that returns a lock on `mutex`, which its caller keeps.
#define RETURNS_HOLDING(mutex) MENDFS_LOCKING(assert_capability(mutex))

namespace mendfs {

class MENDFS_LOCKING(capability("mutex")) Mutex {
 public:
  Mutex() : Mutex(Runtime::current()) {}
  explicit Mutex(Runtime& runtime) : native_(runtime.make_mutex()) {}

  void lock() MENDFS_LOCKING(acquire_capability()) { native_->lock(); }
  void unlock() MENDFS_LOCKING(release_capability()) { native_->unlock(); }
  /// Tells the analysis what it cannot see: that a lambda runs under its creator's lock.
  void assume_held() const MENDFS_LOCKING(assert_capability()) {}

 private:
  friend class Condition;

  const std::unique_ptr<Runtime::NativeMutex> native_;
};

/// Holds a mutex to the end of a scope.
class MENDFS_LOCKING(scoped_lockable) MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) MENDFS_LOCKING(acquire_capability(mutex)) : mutex_(mutex) {
    mutex_.lock();
  }
  MutexLock(const MutexLock&) = delete;
  MutexLock& operator=(const MutexLock&) = delete;
  ~MutexLock() MENDFS_LOCKING(release_capability()) {
    if (is_held_) mutex_.unlock();
  }

  void unlock() MENDFS_LOCKING(release_capability()) {
    is_held_ = false;
    mutex_.unlock();
  }
  void lock() MENDFS_LOCKING(acquire_capability()) {
    mutex_.lock();
    is_held_ = true;
  }

 private:
  Mutex& mutex_;
  bool is_held_ = true;
};

/// A lock that can be returned from a function.
using HeldLock = std::unique_lock<Mutex>;

/// A condition variable. A wait may wake spuriously, so call it in a loop.
class Condition {
 public:
  void wait(Mutex& held, Clock::time_point deadline = kNever) REQUIRES(held) {
    native_->wait(*held.native_, deadline);
  }
  void notify_all() { native_->notify_all(); }

 private:
  const std::unique_ptr<Runtime::NativeCondition> native_ = Runtime::current().make_condition();
};

}  // namespace mendfs
