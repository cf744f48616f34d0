#include "fs/tasks/damage.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"

namespace mendfs::fs {
namespace {

using backend::kPayloadBytes;

constexpr std::size_t kMaxRanges = 1024;

/// Adds the part of `cell` that is lost. The cell begins at byte `start` of its file.
void add_lost_part(const backend::CellRange& cell, std::uint64_t start,
                   const std::vector<backend::Loss>& losses, FileDamage& damage) {
  // An offset within the data symbol's column of the segment.
  const std::uint64_t cell_from = cell.rows.first * kPayloadBytes + cell.skip;
  auto loss = std::ranges::partition_point(
      losses, [&](const backend::Loss& l) { return l.rows.end() <= cell.rows.first; });
  for (; loss != losses.end() && loss->rows.first < cell.rows.end(); ++loss) {
    if (!loss->lost.symbols[cell.symbol]) continue;
    const std::uint64_t from = std::max(cell_from, loss->rows.first * kPayloadBytes);
    const std::uint64_t to = std::min(cell_from + cell.length, loss->rows.end() * kPayloadBytes);
    damage.ranges.push_back({start + from - cell_from, start + to - cell_from});
    damage.bytes += to - from;
  }
}

/// Leaves out what lies under logged holes, since no file has those bytes any more.
std::vector<meta::Extent> committed_extents_in(const State& state, std::uint64_t segment) {
  std::vector<meta::Extent> visible;
  for (const meta::Extent& extent : state.extents.in_segment(segment)) {
    for (const Range& range :
         state.buffers.logged.uncovered(extent.inode, {extent.start, extent.end()})) {
      visible.push_back(extent.within(range.from, range.to));
    }
  }
  return visible;
}

}  // namespace

void FileDamage::add(const FileDamage& more) {
  bytes += more.bytes;
  std::vector<Range> all = std::exchange(ranges, {});
  all.insert(all.end(), more.ranges.begin(), more.ranges.end());
  std::ranges::sort(all);
  for (const Range& range : all) {
    if (ranges.empty() || (range.from > ranges.back().to && ranges.size() < kMaxRanges)) {
      ranges.push_back(range);
    }
    ranges.back().to = std::max(ranges.back().to, range.to);
  }
}

Damage damage_from(Metadata& metadata, const backend::Segment& segment,
                   const std::vector<backend::Loss>& losses) {
  Damage damage;
  if (losses.empty()) return damage;
  for (const meta::Extent& extent : committed_extents_in(*metadata.lock(), segment.id.number)) {
    FileDamage lost;
    for (std::uint64_t done = 0; done < extent.length;) {
      const backend::CellRange cell = locate(segment, {extent.run_row, extent.run_rows},
                                             extent.skip + done, extent.length - done);
      add_lost_part(cell, extent.start + done, losses, lost);
      done += cell.length;
    }
    if (lost.bytes > 0) damage[extent.inode].add(lost);
  }
  return damage;
}

std::vector<backend::Loss> doubted_rows(const backend::Segment& segment,
                                        const backend::Findings& findings) {
  std::vector<backend::Loss> doubted;
  for (const backend::Rows& rows : findings.mismatches) {
    doubted.push_back({rows, {codec::first_indices(segment.layout().k()), {}}});
  }
  return doubted;
}

void record_findings(Metadata& metadata, const backend::Pool& pool, const backend::Segment& segment,
                     const backend::Findings& findings, bool whole) {
  const std::uint64_t number = segment.id.number;
  metadata.lock()->catalogue.note_faults(segment, findings.faults);
  const std::optional<backend::Segment> now = metadata.find_segment(number);
  // Data that is unreadable only because whole shards are unavailable needs no mark: that shows
  // anyway, and ends when the shards return.
  if (!now || findings.interrupted ||
      !now->planner->decodable(now->available(pool, backend::ShardState::kCorrupt))) {
    return;
  }
  const bool damaged = !findings.mismatches.empty() || !findings.doubted_digests.empty() ||
                       !damage_from(metadata, segment, findings.losses).empty();
  if (damaged) {
    logging::warning(fmt::format("segment {} is damaged beyond repair; run `mendfs fsck`", number));
  }
  if (damaged || whole) metadata.lock()->catalogue.set_damaged(number, damaged);
}

}  // namespace mendfs::fs
