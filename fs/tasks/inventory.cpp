#include "fs/tasks/inventory.h"

#include <algorithm>

namespace mendfs::fs {

using backend::Disk;
using backend::DiskId;
using backend::IoClass;
using backend::Segment;
using backend::ShardName;
using backend::ShardState;

void Inventory::check(DiskId disk, const Segment& segment) {
  const auto shard = std::ranges::find(segment.shards, disk, &backend::Shard::disk);
  if (shard == segment.shards.end()) return;
  const auto index = static_cast<std::size_t>(shard - segment.shards.begin());
  const ShardState state = state_by_length(pool_, segment, index);
  if (state == shard->state) return;
  const backend::Findings findings{{{index, state}}};
  if (segment.id.kind == backend::SegmentKind::kData) {
    metadata_.lock()->catalogue.note_faults(segment, findings.faults);
  } else {
    log_.note_findings(segment.id, findings);
  }
}

ShardState state_by_length(const backend::Pool& pool, const Segment& segment, std::size_t index) {
  const backend::Shard& shard = segment.shards[index];
  const std::optional<std::uint64_t> size =
      pool.ask(shard.disk, IoClass::kRead,
               [path = ShardName{segment.id, index}.path()](Disk& on) { return on.size_of(path); });
  if (!size) return ShardState::kMissing;
  // A shard recorded as missing is not trusted even at full length: its sync may have failed.
  if (shard.state == ShardState::kMissing) return ShardState::kCorrupt;
  return *size < segment.shard_bytes() ? std::max(shard.state, ShardState::kCorrupt) : shard.state;
}

bool Inventory::walk(DiskId disk, bool is_first) {
  constexpr std::size_t kPage = 256;
  if (is_first) {
    last_segment_ = 0;
    for (const Segment& segment : log_.segments()) check(disk, segment);
  }
  const std::vector<std::uint64_t> numbers =
      metadata_.lock()->segments.on_disk(number_of(disk), last_segment_, kPage);
  for (const std::uint64_t number : numbers) {
    if (const auto segment = metadata_.find_segment(number)) check(disk, *segment);
    last_segment_ = number;
  }
  return numbers.size() == kPage;
}

void Inventory::check_disk(const MaintenanceLock& /*held*/, DiskId disk) {
  arrivals_.walk_whole(disk, std::bind_front(&Inventory::walk, this));
}

Outcome Inventory::step(const Step& /*step*/) {
  const MaintenanceLock held = relocator_.lock();
  if (arrivals_.is_done()) return Outcome::idle(kDisksChanged);
  const Failure failure =
      Failure::of([&] { arrivals_.advance(std::bind_front(&Inventory::walk, this)); });
  // Wake the Deleter and the Sweeper, which wait for is_complete().
  if (arrivals_.is_done()) pool_.events().post(kFaultsChanged);
  failure.throw_if_failed();
  return Outcome::searched();
}

}  // namespace mendfs::fs
