#include "fs/commit/write_plan.h"

#include "codec/advice/narrower.h"

namespace mendfs::fs {

WritePlan::WritePlan(const backend::Placement& placement, const codec::Planner& wanted)
    : is_whole(placement.width() >= wanted.layout().n()),
      losses_survivable(wanted.layout().distance() - 1) {
  if (is_whole) return;
  const std::optional<std::size_t> margin =
      wanted.margin(placement.writable_shards(wanted.layout().n()));
  takes_writes = margin.has_value();
  if (takes_writes) fallback = codec::narrower_layout(wanted.layout(), placement.width());
  if (!fallback) losses_survivable = margin.value_or(0);
}

backend::Capacity capacity_for(const backend::Placement& placement, const codec::Planner& wanted) {
  backend::Capacity capacity = placement.capacity(wanted.layout());
  if (const WritePlan plan(placement, wanted); plan.fallback) {
    capacity.free_bytes = placement.capacity(*plan.fallback).free_bytes;
  }
  return capacity;
}

Error too_few_disks() { return {EIO, "too few disks take writes; see `mendfs status`"}; }

}  // namespace mendfs::fs
