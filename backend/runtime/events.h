#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>

#include "backend/runtime/mutex.h"

namespace mendfs {

/// What background work can wait for. Each is one bit of an EventSet.
enum Event : unsigned {
  /// A disk has come, gone or changed its state, or the pool has other members or domains.
  kDisksChanged = 1,
  /// A call on a disk has failed, and was counted.
  kDiskError = 2,
  /// A shard was found faulty, or was repaired.
  kFaultsChanged = 4,
  kSpaceFreed = 8,
  /// A commit has recorded changes, or commits have begun or ceased to fail.
  kFilesChanged = 16,
  /// The admin has changed an option or a rate, or asked for work.
  kSettingsChanged = 32,
};
using EventSet = unsigned;
inline constexpr EventSet kAllEvents = 63;

/// Counts the events of one volume, and tells listeners of them. Any thread may call it, with any
/// lock held.
class Events {
 public:
  void post(Event event);
  /// The total number of times that any of `events` has been posted.
  [[nodiscard]] std::uint64_t count(EventSet events) const;

  using Counts = std::array<std::uint64_t, 6>;
  /// Returns the events that have been posted since the counts in `seen`, and updates `seen`.
  [[nodiscard]] EventSet take_new(Counts& seen) const;

  /// `listener` runs inside post(), so it must not block. It stays registered until the returned
  /// handle is destroyed, which must happen before this object is.
  [[nodiscard]] std::shared_ptr<void> listen(std::function<void(Event)> listener);

 private:
  std::array<std::atomic<std::uint64_t>, Counts().size()> counts_{};
  Mutex mutex_;
  std::list<std::function<void(Event)>> listeners_ GUARDED_BY(mutex_);
};

}  // namespace mendfs
