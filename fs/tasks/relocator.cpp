#include "fs/tasks/relocator.h"

#include <algorithm>

#include "backend/base/assert.h"
#include "backend/segment/read.h"

namespace mendfs::fs {
namespace {

using meta::Extent;

/// Reading through a gap this short is cheaper than seeking past it.
constexpr std::uint64_t kBridgedGapBytes = 128 * kKiB;
constexpr std::uint64_t kLongestBridgedRead = 4 * kMiB;

class Loader {
 public:
  Loader(Metadata& metadata, const backend::Pool& pool) : metadata_(metadata), pool_(pool) {}

  /// `extents` ascend within one run.
  void load(std::span<const Extent> extents) {
    if (try_load(extents)) return;
    // The bad blocks may lie in a gap, or in only some extents, so try each extent alone.
    for (const Extent& extent : extents) {
      if (extents.size() == 1 || !try_load({&extent, 1})) unreadable.insert(extent.segment);
    }
  }

  std::vector<MovedExtent> moved_extents;
  std::set<std::uint64_t> unreadable;

 private:
  bool try_load(std::span<const Extent> extents) {
    const Extent& first = extents.front();
    if (!segment_ || segment_->id.number != first.segment) {
      segment_ = metadata_.find_segment(first.segment);
    }
    if (!segment_) return false;
    buffer_.resize(extents.back().skip + extents.back().length - first.skip);
    const backend::ReadOutcome outcome =
        backend::read_run(pool_, *segment_, {first.run_row, first.run_rows}, first.skip, buffer_,
                          backend::IoClass::kBackground);
    if (!outcome.faults.empty()) metadata_.lock()->catalogue.note_faults(*segment_, outcome.faults);
    if (!outcome.complete) return false;
    for (const Extent& extent : extents) {
      moved_extents.push_back(
          {extent,
           {extent.start, ByteView(buffer_).subspan(extent.skip - first.skip, extent.length)}});
    }
    return true;
  }

  Metadata& metadata_;
  const backend::Pool& pool_;
  std::optional<backend::Segment> segment_;
  Bytes buffer_;
};

bool is_read_with(const Extent& first, const Extent& last, const Extent& next) {
  return next.shares_run_with(first) && next.skip <= last.skip + last.length + kBridgedGapBytes &&
         next.skip + next.length <= first.skip + kLongestBridgedRead;
}

}  // namespace

std::set<std::uint64_t> Relocator::move_extents(std::vector<Extent> extents,
                                                const std::set<std::uint64_t>& leaving,
                                                PartialWrite partial_write, Verified verified) {
  std::ranges::sort(extents, {}, &Extent::place);
  Loader loader(metadata_, pool_);
  if (verified == Verified::kNo) {
    const std::vector<std::uint64_t> damaged = metadata_.lock()->segments.damaged();
    std::erase_if(extents, [&](const Extent& extent) {
      if (!std::ranges::binary_search(damaged, extent.segment)) return false;
      loader.unreadable.insert(extent.segment);
      return true;
    });
  }
  for (auto first = extents.begin(); first != extents.end();) {
    auto end = std::next(first);
    while (end != extents.end() && is_read_with(*first, *std::prev(end), *end)) ++end;
    loader.load({std::exchange(first, end), end});
  }
  std::ranges::sort(loader.moved_extents, {}, [](const MovedExtent& item) {
    return std::pair(item.extent.inode, item.extent.start);
  });
  // A disk that is always slow must not keep a move from ever ending.
  constexpr int kMostTurnsGivenUp = 3;
  for (int turns = 0; !loader.moved_extents.empty() || !leaving.empty(); ++turns) {
    try {
      committer_.commit_with([&](ExtentWriter& writer) {
        writer.write_moved(loader.moved_extents, leaving,
                           {partial_write == PartialWrite::kAllowed, turns < kMostTurnsGivenUp});
      });
      break;
    } catch (const backend::DiskStalled&) {
      // The move has made way for an fsync. Wait here, where no commit has to wait too.
      for (const backend::DiskId disk : pool_.stalled_disks()) pool_.drain_writes(disk);
    }
  }
  return std::move(loader.unreadable);
}

bool Relocator::evacuate(std::uint64_t number, const Progress& progress, Verified verified) {
  while (metadata_.find_segment(number)) {
    const std::vector<Extent> extents = metadata_.lock()->extents.in_segment(number, kMoveExtents);
    if (!progress(0, 0) || !move_extents(each_byte_once(extents, kMoveBytes), {number},
                                         PartialWrite::kRefused, verified)
                                .empty()) {
      return false;
    }
  }
  return true;
}

std::optional<backend::Segment> Relocator::close(std::uint64_t number) {
  committer_.close_segment(number);
  return metadata_.find_segment(number);
}

// A crash mid-move can leave a shard file that no record mentions. So each target file is first
// recorded as unused, until the move is recorded. If this commit fails, such a file is set aside.
void Relocator::record_targets_as_unused(std::span<const ShardMoves> segments) {
  bool any = false;
  for (const auto& [segment, moves] : segments) {
    for (const backend::Move& move : moves) {
      if (move.to == segment.shards[move.shard].disk) continue;
      metadata_.lock()->catalogue.note_unused(segment, move.shard, move.to);
      any = true;
    }
  }
  if (any) std::ignore = Failure::of([&] { committer_.commit(); });
}

std::vector<ShardOutcome> Relocator::move_shards(const MaintenanceLock& held,
                                                 std::span<const ShardMoves> segments,
                                                 const Progress& progress,
                                                 const UseObserver& note_use) {
  MENDFS_ASSERT(held.owns_lock());
  const auto halving = admission_.halve_buffer();
  record_targets_as_unused(segments);
  std::vector<ShardOutcome> outcomes = write_shards(pool_, segments, progress, note_use);
  std::vector<Superseded> superseded;
  for (std::size_t i = 0; i < segments.size(); ++i) {
    Superseded old = record_moves(*metadata_.lock(), pool_, segments[i], outcomes[i]);
    if (old.shards.any()) superseded.push_back(std::move(old));
  }
  if (!superseded.empty()) committer_.commit();
  for (const auto& [segment, shards] : superseded) {
    // The deletion rows are durable, and so is a new copy of each shard that matched its digest.
    backend::remove_shards(pool_, segment, shards,
                           access_.deletable_bytes(segment.id.epoch_id, segment.shard_bytes()));
  }
  return outcomes;
}

}  // namespace mendfs::fs
