#pragma once

#include "backend/disk/pool.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// How long a read waits for a slow disk before it tries other shards.
[[nodiscard]] constexpr Clock::duration hedge_delay(IoClass io_class) {
  return std::chrono::milliseconds(io_class == IoClass::kRead ? 500 : 5000);
}

/// The shards among `available` from which to decode `wanted`, or none if that is impossible.
///
/// Among disjoint sets of equal size, prefers the disks with the lowest latency, and then the least
/// busy. A larger set is chosen only to avoid a long wait.
[[nodiscard]] codec::IndexSet choose_recovery_set(const Pool& pool, const Segment& segment,
                                                  const codec::Selection& wanted,
                                                  codec::IndexSet available, IoClass io_class);

}  // namespace mendfs::backend
