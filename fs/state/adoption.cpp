#include "fs/state/adoption.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "backend/segment/checksum.h"

namespace mendfs::fs {
namespace {

using backend::ShardState;

/// The first of the `wanted` shards that `disk` has a file for, and that file's state. A corrupt
/// file counts only if its shard is in `lost`.
std::optional<backend::ShardFault> copy_on(backend::Disk& disk, const backend::Identity& identity,
                                           const backend::Segment& segment,
                                           const codec::IndexSet& wanted,
                                           const codec::IndexSet& lost) {
  for (const std::size_t index : codec::indices_of(wanted)) {
    if (!disk.stat(backend::ShardName{segment.id, index}.path())) continue;
    if (holds_intact_shard(disk, identity, segment, index)) return {{index, ShardState::kIntact}};
    if (lost[index]) return {{index, ShardState::kCorrupt}};
  }
  return std::nullopt;
}

}  // namespace

bool adopt_shards(Metadata& metadata, const backend::Pool& pool, const WriteAccess& access,
                  std::uint64_t number) {
  bool any = false;
  for (const backend::DiskStatus& disk : pool.disks()) {
    const std::optional<backend::Segment> segment = metadata.find_segment(number);
    if (!segment) break;
    const codec::IndexSet intact = segment->available(pool, ShardState::kIntact);
    if (segment->planner->decodable(intact)) break;
    const backend::DiskId id = disk.member.id;
    // A catalogue that will be committed may list only one shard of a segment on each disk.
    const bool has_one = std::ranges::count(segment->disks(), id) > 0;
    if (!is_readable(disk.state) || (has_one && access.is_writable())) continue;

    codec::IndexSet wanted = codec::first_indices(segment->shards.size()) & ~intact;
    for (std::size_t i = 0; i < segment->shards.size(); ++i) {
      if (segment->shards[i].disk == id) wanted.reset(i);
    }
    std::optional<backend::ShardFault> found;
    std::ignore = Failure::of([&] {
      found = pool.ask(id, backend::IoClass::kRead,
                       [identity = pool.identity(), segment = *segment, wanted,
                        lost = ~segment->available(pool, ShardState::kCorrupt)](backend::Disk& on) {
                         return copy_on(on, identity, segment, wanted, lost);
                       });
    });
    if (!found) continue;

    const Metadata::Lock state = metadata.lock();
    const std::optional<backend::Segment> now = state->catalogue.find(number);
    any = true;
    if (!now || now->disks() != segment->disks() || now->rows != segment->rows) break;
    state->catalogue.set_shard(number, found->shard, id, found->state);
    logging::info(fmt::format("shard {} of segment {} was found on disk {}", found->shard, number,
                              disk.member.path.native()));
  }
  return any;
}

}  // namespace mendfs::fs
