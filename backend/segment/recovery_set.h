#pragma once

#include "backend/disk/pool.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// The shards among `available` from which to decode `wanted`, or none if that is impossible.
///
/// Where a layout has several disjoint ways that read as few shards, it takes the one on the least
/// busy disks. A way that reads more is taken only on Lane::kRead, to avoid a long wait.
[[nodiscard]] codec::IndexSet choose_recovery_set(const Pool& pool, const Segment& segment,
                                                  const codec::Selection& wanted,
                                                  codec::IndexSet available, Lane lane);

}  // namespace mendfs::backend
