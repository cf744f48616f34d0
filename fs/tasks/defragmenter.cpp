#include "fs/tasks/defragmenter.h"

#include <algorithm>

#include "fs/state/disks.h"

namespace mendfs::fs {
namespace {

using meta::Extent;

constexpr std::uint64_t kLongestFilledGap = 256 * kKiB;

/// A region is rewritten only if that saves this many extents, and one per kMostBytesPerBreak.
constexpr std::size_t kFewestBreaks = 8;
constexpr std::uint64_t kMostBytesPerBreak = 64 * kKiB;

/// The parts of a file's extents in a range that lie in segments where nothing is shared.
/// Defragmenting one clone would fragment the other.
std::vector<Extent> unshared(const State& state, meta::InodeId inode, Range range) {
  std::vector<Extent> extents = state.extents.within(inode, range.from, range.to);
  std::erase_if(extents,
                [&](const Extent& extent) { return state.usage.may_be_shared(extent.segment); });
  return extents;
}

bool is_fragmented(const std::vector<Extent>& extents) {
  std::size_t breaks = 0;
  for (std::size_t i = 1; i < extents.size(); ++i) {
    breaks += extents[i - 1].end() == extents[i].start ? 1 : 0;
  }
  return breaks >=
         std::max<std::uint64_t>(kFewestBreaks, meta::total_length(extents) / kMostBytesPerBreak);
}

}  // namespace

void fill_gaps(const State& state, std::vector<Extent>& extents, std::uint64_t budget) {
  meta::coalesce(extents);
  for (std::size_t i = 1, count = extents.size(); i < count; ++i) {
    const Extent left = extents[i - 1];
    const Extent right = extents[i];
    const std::uint64_t gap = right.start - left.end();
    if (left.inode != right.inode ||
        gap > std::min({kLongestFilledGap, left.length + right.length, budget})) {
      continue;
    }
    const std::vector<Extent> filling = unshared(state, left.inode, {left.end(), right.start});
    if (meta::total_length(filling) != gap) continue;
    extents.insert(extents.end(), filling.begin(), filling.end());
    budget -= gap;
  }
}

bool Defragmenter::sweep() {
  const Metadata::Lock state = metadata_.lock();
  if (!swept_to_ && !std::exchange(state->gc_hints.is_incomplete, false)) return false;
  const std::vector<Extent> page = state->extents.page(swept_to_.value_or(Extent{}), kMoveExtents);
  for (const Extent& extent : page) state->gc_hints.note(extent);
  swept_to_ = page.empty() ? std::nullopt : std::optional(page.back());
  return true;
}

Outcome Defragmenter::step(const Step& /*step*/) {
  if (metadata_.lock()->commit_failure) return Outcome::idle(kFilesChanged);
  const Clock::time_point idle_from = metadata_.lock()->idle_from();
  if (Clock::now() < idle_from) return Outcome::idle(0, idle_from);
  if (has_full_width(metadata_, pool_) && defragment()) return Outcome::worked();
  return Outcome::idle(kFilesChanged | kSpaceFreed | kDisksChanged);
}

bool Defragmenter::defragment() {
  if (metadata_.lock()->gc_hints.regions.empty()) return sweep();
  if (free_space_.figures().unused_bytes < 2 * GcHints::kRegionBytes) return false;
  std::vector<Extent> extents;
  {
    const Metadata::Lock state = metadata_.lock();
    auto& regions = state->gc_hints.regions;
    std::uint64_t bytes = 0;
    for (std::size_t seen = 0;
         !regions.empty() && seen < kMoveExtents && bytes < GcHints::kRegionBytes;) {
      const auto [inode, start] = regions.extract(regions.begin()).value();
      const std::vector<Extent> found = unshared(
          *state, inode, {start, start + std::min(GcHints::kRegionBytes, kEndOfFile - start)});
      seen += 1 + found.size();
      if (!is_fragmented(found)) continue;
      extents.insert(extents.end(), found.begin(), found.end());
      bytes += meta::total_length(found);
    }
  }
  const Failure failure = Failure::of([&] { relocator_.move_extents(std::move(extents)); });
  // The hints that were used up must be found again.
  if (failure) metadata_.lock()->gc_hints.is_incomplete = true;
  failure.throw_if_failed();
  return true;
}

}  // namespace mendfs::fs
