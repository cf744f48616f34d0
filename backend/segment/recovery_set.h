#pragma once

#include "backend/disk/pool.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// How long a read waits for one disk before it goes round it.
[[nodiscard]] constexpr Clock::duration hedge_delay(IoClass io_class) {
  return std::chrono::milliseconds(io_class == IoClass::kRead ? 500 : 5000);
}

/// The shards among `available` from which to decode `wanted`, or none if that is impossible.
///
/// Where a layout has several disjoint ways that read as few shards, it takes the one on the
/// nearest, and then the least busy, disks. A way that reads more is taken only to avoid a long
/// wait.
[[nodiscard]] codec::IndexSet choose_recovery_set(const Pool& pool, const Segment& segment,
                                                  const codec::Selection& wanted,
                                                  codec::IndexSet available, IoClass io_class);

}  // namespace mendfs::backend
