#include "fs/files/data_writer.h"

#include <algorithm>

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::Segment;

constexpr std::size_t kMaxAttempts = 3;
constexpr std::size_t kMaxOpenSegments = 8;
constexpr std::uint64_t kLargeFileBytes = 16 * kMiB;
constexpr std::uint64_t kLargeWriteBytes = kMiB;

/// Adds `next`, as part of the last extent if it carries straight on from it.
void add_extent(std::vector<meta::Extent>& extents, const meta::Extent& next) {
  if (!extents.empty()) {
    meta::Extent& last = extents.back();
    if (last.inode == next.inode && last.end() == next.start && last.segment == next.segment &&
        last.run_row == next.run_row) {
      last.length += next.length;
      return;
    }
  }
  extents.push_back(next);
}

auto sound_shards(const Segment& segment) {
  return std::ranges::count(segment.shards, backend::ShardState::kSound, &backend::Shard::state);
}

}  // namespace

void expect_enough_disks(const backend::Placement& placement, const codec::Planner& planner) {
  if (!planner.decodable(placement.writable_shards(planner.layout().n()))) {
    throw Error(EIO, "too few disks take writes; see `mendfs status`");
  }
}

DataWriter::DataWriter(const backend::Pool& pool, std::shared_ptr<const codec::Planner> planner,
                       std::uint64_t epoch_id, std::uint64_t next_segment)
    : pool_(&pool),
      planner_(std::move(planner)),
      epoch_id_(epoch_id),
      next_segment_(next_segment) {}

void DataWriter::close(std::uint64_t number) {
  open_.remove_if([&](const OpenSegment& open) { return open.segment().id.number == number; });
}

DataWriter::Written DataWriter::write(const Layer& layer) {
  if (layer.files.empty()) return {};
  for (std::size_t attempts = 1;; ++attempts) {
    try {
      return attempt(layer);
    } catch (const std::exception&) {
      // Rows past a segment's committed length are void, so closing is all that the old ones need.
      for (const OpenSegment& open : std::exchange(open_, {})) {
        if (open.reported_rows == 0) backend::remove_shards(*pool_, open.segment());
      }
      if (attempts == kMaxAttempts) throw;
    }
  }
}

DataWriter::Written DataWriter::attempt(const Layer& layer) {
  close_unfit();
  Written written;
  Stream shared;
  for (const auto& [inode, overlay] : layer.files) {
    const bool own = deserves_own_segment(inode, overlay);
    Stream alone;
    for (const auto& [end, slice] : overlay.slices) {
      (own ? alone : shared).emplace_back(inode, &slice);
    }
    if (own) append(inode, alone, written.extents);
  }
  append(kShared, shared, written.extents);
  written.segments = sync();
  return written;
}

void DataWriter::close_unfit() {
  // Once a disk has come or gone, a new segment is placed better than any open one.
  const std::uint64_t generation = pool_->generation();
  if (std::exchange(pool_generation_, generation) != generation) open_.clear();
  const backend::Placement placement(pool_->disks());
  open_.remove_if([&](const OpenSegment& open) {
    return std::ranges::any_of(open.segment().shards, [&](const backend::Shard& shard) {
      return placement.is_full(shard.disk);
    });
  });
}

bool DataWriter::deserves_own_segment(meta::InodeId inode, const Overlay& overlay) const {
  if (overlay.slices.empty()) return false;
  std::uint64_t bytes = 0;
  for (const auto& [end, slice] : overlay.slices) bytes += slice.bytes().size();
  if (bytes >= kLargeWriteBytes && overlay.slices.rbegin()->first >= kLargeFileBytes) return true;
  return std::ranges::any_of(open_, [&](const OpenSegment& open) {
    return open.owner == inode && open.owner_offset == overlay.slices.begin()->second.start();
  });
}

DataWriter::OpenSegment& DataWriter::segment_for(meta::InodeId owner) {
  const auto found = std::ranges::find_if(open_, [&](const OpenSegment& open) {
    return open.owner == owner && open.segment().rows < open.max_rows;
  });
  if (found != open_.end()) {
    open_.splice(open_.begin(), open_, found);
    return open_.front();
  }
  for (OpenSegment& open : open_) open.writer.drain();
  const backend::Placement placement(pool_->disks());
  expect_enough_disks(placement, *planner_);
  const std::vector<DiskId> disks = placement.place(planner_->layout().n(), next_segment_ - 1);
  const backend::SegmentId id{backend::SegmentKind::kData, epoch_id_, next_segment_++};
  open_.push_front({owner, {*pool_, id, planner_, disks}, placement.segment_rows(disks)});
  return open_.front();
}

void DataWriter::append(meta::InodeId owner, const Stream& stream,
                        std::vector<meta::Extent>& extents) {
  backend::ByteChain chain;
  for (const auto& [inode, slice] : stream) chain.push_back(slice->bytes());

  auto piece = stream.begin();
  std::uint64_t piece_done = 0;
  while (chain.size() > 0) {
    OpenSegment& open = segment_for(owner);
    const Segment& segment = open.segment();
    const std::uint64_t length =
        std::min(chain.size(), (open.max_rows - segment.rows) * segment.row_bytes());
    const backend::Rows run = open.writer.append(chain, length);
    for (std::uint64_t skip = 0; skip < length;) {
      const auto& [inode, slice] = *piece;
      const std::uint64_t part = std::min(length - skip, slice->bytes().size() - piece_done);
      add_extent(extents, {inode, slice->start() + piece_done, part, segment.id.number, run.first,
                           run.count, skip});
      skip += part;
      piece_done += part;
      if (piece_done == slice->bytes().size()) {
        ++piece;
        piece_done = 0;
      }
    }
    open.owner_offset = extents.back().end();
  }
}

std::vector<Segment> DataWriter::sync() {
  std::vector<OpenSegment*> grown;
  for (OpenSegment& open : open_) {
    if (open.segment().rows > open.reported_rows) grown.push_back(&open);
  }
  for (OpenSegment* open : grown) open->writer.start_sync();

  std::vector<Segment> segments;
  for (OpenSegment* open : grown) {
    const auto sound_before = sound_shards(open->segment());
    open->writer.finish_sync();
    if (sound_shards(open->segment()) < sound_before) open->max_rows = 0;
    segments.push_back(open->segment());
  }
  for (OpenSegment* open : grown) open->reported_rows = open->segment().rows;
  open_.remove_if([](const OpenSegment& open) { return open.segment().rows >= open.max_rows; });
  while (open_.size() > kMaxOpenSegments) open_.pop_back();
  return segments;
}

}  // namespace mendfs::fs
