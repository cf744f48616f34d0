#include "fs/admin/file_map.h"

#include <algorithm>
#include <map>

#include "fs/files/inodes.h"
#include "fs/tasks/inventory.h"

namespace mendfs::fs {
namespace {

void add_symbols(const backend::Segment& segment, const meta::Extent& extent,
                 codec::IndexSet& symbols) {
  for (std::uint64_t done = 0; done < extent.length && symbols.count() < segment.layout().k();) {
    const backend::CellRange cell = locate(segment, {extent.run_row, extent.run_rows},
                                           extent.skip + done, extent.length - done);
    symbols.set(cell.symbol);
    done += cell.length;
  }
}

codec::IndexSet shards_read(const backend::Segment& segment, const codec::IndexSet& symbols,
                            const codec::IndexSet& available) {
  codec::IndexSet reads;
  for (const std::size_t symbol : codec::indices_of(symbols)) {
    const auto plan = segment.planner->plan({codec::IndexSet().set(symbol), {}}, available);
    if (!plan) return {};
    for (const std::size_t shard : plan->reads) reads.set(shard);
  }
  return reads;
}

}  // namespace

FileMap map_file(Volume& volume, meta::InodeId id) {
  // If this fails, what is on the disks already is still worth showing.
  std::ignore = Failure::of([&] { volume.committer.flush_files(); });
  FileMap map;
  std::vector<meta::Extent> extents;
  {
    const Metadata::Lock state = volume.metadata.lock();
    map.inode = existing_inode(*state, id);
    extents = state->extents.within(id, 0, kEndOfFile);
  }
  std::map<std::uint64_t, std::vector<meta::Extent>> by_segment;
  for (const meta::Extent& extent : extents) by_segment[extent.segment].push_back(extent);

  for (const auto& [number, parts] : by_segment) {
    std::optional<backend::Segment> segment = volume.metadata.find_segment(number);
    if (!segment) continue;
    for (std::size_t i = 0; i < segment->shards.size(); ++i) {
      // An unavailable or failing disk is reported through its own state.
      std::ignore = Failure::of(
          [&] { segment->shards[i].state = state_by_length(volume.pool, *segment, i); });
    }
    MappedSegment mapped{*segment, parts.front().start, parts.back().end()};
    codec::IndexSet symbols;
    for (const meta::Extent& extent : parts) {
      mapped.bytes += extent.length;
      add_symbols(*segment, extent, symbols);
    }
    mapped.holders = shards_read(*segment, symbols, codec::first_indices(segment->shards.size()));
    mapped.reads = shards_read(*segment, symbols,
                               segment->available(volume.pool, backend::ShardState::kCorrupt));
    map.segments.push_back(std::move(mapped));
  }
  std::ranges::sort(map.segments, {}, &MappedSegment::start);
  return map;
}

}  // namespace mendfs::fs
