#pragma once

#include <optional>

#include "backend/segment/placement.h"

namespace mendfs::fs {

/// How new data that wants some layout would be written, with the disks as they are.
struct WritePlan {
  WritePlan(const backend::Placement& placement, const codec::Planner& wanted);

  /// True if there is a disk for each shard.
  bool is_whole = true;
  /// True if the shards that have a disk are enough to decode the data. If not, nothing is written,
  /// even in a fallback layout: new data does not go to a pool that has lost too many disks.
  bool takes_writes = true;
  /// A narrower layout to use for lack of disks. Without one, shards with no disk stay unwritten.
  std::optional<codec::Layout> fallback;
  /// How many lost disks the data would survive.
  std::size_t losses_survivable = 0;
};

/// The capacity for data that wants this layout, allowing for a fallback layout.
[[nodiscard]] backend::Capacity capacity_for(const backend::Placement& placement,
                                             const codec::Planner& wanted);

[[nodiscard]] Error too_few_disks();

}  // namespace mendfs::fs
