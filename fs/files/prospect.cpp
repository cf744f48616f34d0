#include "fs/files/prospect.h"

#include "codec/advice/narrower.h"

namespace mendfs::fs {

Prospect::Prospect(const backend::Placement& placement, const codec::Planner& wanted)
    : is_whole(placement.width() >= wanted.layout().n()),
      losses_survivable(wanted.layout().distance() - 1) {
  if (is_whole) return;
  const std::optional<std::size_t> margin =
      wanted.margin(placement.writable_shards(wanted.layout().n()));
  takes_writes = margin.has_value();
  if (takes_writes) stand_in = codec::narrower_layout(wanted.layout(), placement.width());
  if (!stand_in) losses_survivable = margin.value_or(0);
}

backend::Capacity capacity_for(const backend::Placement& placement, const codec::Planner& wanted) {
  backend::Capacity capacity = placement.capacity(wanted.layout());
  if (const Prospect prospect(placement, wanted); prospect.stand_in) {
    capacity.free_bytes = placement.capacity(*prospect.stand_in).free_bytes;
  }
  return capacity;
}

Error too_few_disks() { return {EIO, "too few disks take writes; see `mendfs status`"}; }

}  // namespace mendfs::fs
