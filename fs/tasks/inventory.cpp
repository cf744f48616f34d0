#include "fs/tasks/inventory.h"

#include <algorithm>

namespace mendfs::fs {
namespace {

using backend::Disk;
using backend::DiskId;
using backend::IoClass;
using backend::Segment;
using backend::ShardName;
using backend::ShardState;

void check_inventory(Store& store, DiskId disk, const Segment& segment) {
  const auto shard = std::ranges::find(segment.shards, disk, &backend::Shard::disk);
  if (shard == segment.shards.end()) return;
  const auto index = static_cast<std::size_t>(shard - segment.shards.begin());
  const ShardState state = state_by_length(store, segment, index);
  if (state == shard->state) return;
  const backend::Findings findings{{{index, state}}};
  if (segment.id.kind == backend::SegmentKind::kData) {
    store.lock()->catalogue.note_faults(segment, findings.faults);
  } else {
    store.log().note_findings(segment.id, findings);
  }
}

}  // namespace

ShardState state_by_length(Store& store, const Segment& segment, std::size_t index) {
  const backend::Shard& shard = segment.shards[index];
  const std::optional<std::uint64_t> size = store.pool().ask(
      shard.disk, IoClass::kRead,
      [path = ShardName{segment.id, index}.path()](Disk& on) { return on.size_of(path); });
  if (!size) return ShardState::kMissing;
  // Its length does not make sound a shard that was down as missing: its sync may have failed.
  if (shard.state == ShardState::kMissing) return ShardState::kCorrupt;
  return *size < segment.shard_bytes() ? std::max(shard.state, ShardState::kCorrupt) : shard.state;
}

std::optional<std::uint64_t> take_inventory(Store& store, DiskId disk, std::uint64_t after) {
  constexpr std::size_t kPage = 256;
  if (after == 0) {
    for (const Segment& segment : store.log().segments()) check_inventory(store, disk, segment);
  }
  const std::vector<std::uint64_t> numbers =
      store.lock()->segments.on_disk(number_of(disk), after, kPage);
  for (const std::uint64_t number : numbers) {
    if (const auto segment = store.find_segment(number)) check_inventory(store, disk, *segment);
  }
  return numbers.size() == kPage ? std::optional(numbers.back()) : std::nullopt;
}

}  // namespace mendfs::fs
