#pragma once

#include <optional>

#include "backend/segment/placement.h"

namespace mendfs::fs {

/// How new data that wants some layout would be written, with the disks as they are.
struct WritePlan {
  WritePlan(const backend::Placement& placement, const codec::Planner& wanted);

  /// Whether there is a disk for each of its shards.
  bool is_whole = true;
  /// Whether those that there are would decode. If not, nothing is written, even in a narrower
  /// code: a pool that has lost more than it survives is no place for new data.
  bool takes_writes = true;
  /// The narrower code that is used for want of disks. Without one, the missing shards are owed.
  std::optional<codec::Layout> fallback;
  /// How many lost disks the data would survive.
  std::size_t losses_survivable = 0;
};

/// The room for such data.
[[nodiscard]] backend::Capacity capacity_for(const backend::Placement& placement,
                                             const codec::Planner& wanted);

[[nodiscard]] Error too_few_disks();

}  // namespace mendfs::fs
