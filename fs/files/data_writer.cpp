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

DataWriter::Stream stream_of(meta::InodeId inode, const Overlay& overlay) {
  DataWriter::Stream stream;
  for (const auto& [end, piece] : overlay.pieces) {
    if (const auto* slice = std::get_if<Slice>(&piece)) stream.emplace_back(inode, slice);
  }
  return stream;
}

std::uint64_t bytes_in(const DataWriter::Stream& stream) {
  std::uint64_t bytes = 0;
  for (const auto& [inode, slice] : stream) bytes += slice->bytes().size();
  return bytes;
}

auto sound_shards(const Segment& segment) {
  return std::ranges::count(segment.shards, backend::ShardState::kSound, &backend::Shard::state);
}

}  // namespace

bool takes_writes(const backend::Placement& placement, const codec::Planner& planner) {
  return planner.decodable(placement.writable_shards(planner.layout().n()));
}

Error too_few_disks() { return {EIO, "too few disks take writes; see `mendfs status`"}; }

DataWriter::DataWriter(const backend::Pool& pool, std::shared_ptr<const codec::Planner> planner,
                       std::uint64_t epoch_id, std::uint64_t next_segment)
    : pool_(&pool),
      planner_(std::move(planner)),
      epoch_id_(epoch_id),
      next_segment_(next_segment) {}

void DataWriter::close(std::uint64_t number) {
  open_.remove_if([&](const OpenSegment& open) { return open.segment().id.number == number; });
}

std::set<std::uint64_t> DataWriter::open_segments() const {
  std::set<std::uint64_t> numbers;
  for (const OpenSegment& open : open_) numbers.insert(open.segment().id.number);
  return numbers;
}

DataWriter::Written DataWriter::write(const Layer& layer, Effort effort) {
  Streams streams;
  for (const auto& [inode, overlay] : layer.files) {
    const Stream stream = stream_of(inode, overlay);
    if (stream.empty()) continue;
    const bool is_alone = effort == Effort::kUsual && deserves_own_segment(inode, stream);
    std::ranges::copy(stream, std::back_inserter(streams[is_alone ? inode : kShared]));
  }
  return write(streams, effort);
}

DataWriter::Written DataWriter::write_moved(const Stream& stream) {
  return stream.empty() ? Written{} : write({{kMoved, stream}}, Effort::kWholeReserve);
}

DataWriter::Written DataWriter::write(const Streams& streams, Effort effort) {
  if (streams.empty()) return {};
  choose_terms(streams, effort);
  const bool is_move = streams.contains(kMoved);
  for (std::size_t attempts = 1;; ++attempts) {
    try {
      close_unfit();
      Written written;
      for (const auto& [owner, stream] : streams) append(owner, stream, written.extents);
      written.segments = sync(!is_move);
      return written;
    } catch (const std::exception&) {
      for (OpenSegment& open : std::exchange(open_, {})) {
        open.reported_rows == 0 ? backend::remove_shards(*pool_, open.segment())
                                : open.writer.abandon(open.reported_rows);
      }
      if (is_move || attempts == kMaxAttempts) throw;
    }
  }
}

// A write that failed deep in the reserve would take the room that the log needs, so it is not
// tried.
void DataWriter::choose_terms(const Streams& streams, Effort effort) {
  dip_ = effort == Effort::kUsual ? backend::Dip::kHalf : backend::Dip::kAll;
  too_full_.clear();
  if (effort == Effort::kUsual) return;
  std::uint64_t bytes = 0;
  for (const auto& [owner, stream] : streams) bytes += bytes_in(stream);
  const backend::Placement roomy = placement();
  if (!takes_writes(roomy, *planner_)) throw too_few_disks();
  if (bytes <= roomy.capacity(planner_->layout()).free_bytes) return;

  const std::uint64_t shard_bytes =
      divide_up(bytes, planner_->layout().k() * backend::kPayloadBytes) * backend::kBlockBytes;
  for (const backend::DiskStatus& disk : pool_->disks()) {
    if (roomy.room_on(disk.member.id) < shard_bytes) too_full_.insert(disk.member.id);
  }
  if (effort != Effort::kOwing || !takes_writes(placement(), *planner_)) {
    throw Error(ENOSPC,
                "too few disks have room; free some, or delete the files that were written last");
  }
  open_.clear();
}

bool DataWriter::fits_in_place_of_ballast(const Layer& layer) const {
  std::uint64_t bytes = 0;
  for (const auto& [inode, overlay] : layer.files) bytes += bytes_in(stream_of(inode, overlay));
  const backend::Placement now(pool_->disks(), backend::Dip::kAll);
  const codec::Layout& layout = planner_->layout();
  return bytes <= now.capacity(layout).free_bytes + now.ballast_cover(layout);
}

backend::Placement DataWriter::placement() const {
  std::vector<backend::DiskStatus> disks = pool_->disks();
  for (backend::DiskStatus& disk : disks) {
    if (too_full_.contains(disk.member.id)) disk.state = backend::DiskState::kReadOnly;
  }
  return backend::Placement(std::move(disks), dip_);
}

void DataWriter::close_unfit() {
  // Once a disk has come or gone, a new segment is placed better than any open one.
  const std::uint64_t generation = pool_->generation();
  if (std::exchange(pool_generation_, generation) != generation) open_.clear();
  const backend::Placement now = placement();
  open_.remove_if([&](const OpenSegment& open) {
    return std::ranges::any_of(open.segment().shards, [&](const backend::Shard& shard) {
      return now.is_full(shard.disk);
    });
  });
}

bool DataWriter::deserves_own_segment(meta::InodeId inode, const Stream& stream) const {
  if (bytes_in(stream) >= kLargeWriteBytes && stream.back().second->end() >= kLargeFileBytes) {
    return true;
  }
  return std::ranges::any_of(open_, [&](const OpenSegment& open) {
    return open.owner == inode && open.owner_offset == stream.front().second->start();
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
  const backend::Placement now = placement();
  if (!takes_writes(now, *planner_)) throw too_few_disks();
  const std::vector<DiskId> disks = now.place(planner_->layout().n(), next_segment_ - 1);
  codec::IndexSet withheld;
  for (std::size_t i = 0; i < disks.size(); ++i) withheld[i] = too_full_.contains(disks[i]);
  const backend::SegmentId id{backend::SegmentKind::kData, epoch_id_, next_segment_++};
  open_.push_front({owner, {*pool_, id, planner_, disks, withheld}, now.segment_rows(disks)});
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

std::vector<Segment> DataWriter::sync(bool tolerates_failure) {
  std::vector<OpenSegment*> grown;
  for (OpenSegment& open : open_) {
    if (open.segment().rows > open.reported_rows) grown.push_back(&open);
  }
  for (OpenSegment* open : grown) open->writer.start_sync();

  std::vector<Segment> segments;
  for (OpenSegment* open : grown) {
    const auto sound_before = sound_shards(open->segment());
    open->writer.finish_sync();
    if (sound_shards(open->segment()) < sound_before) {
      if (!tolerates_failure) throw Error(EIO, "a disk failed to take its shard of moved data");
      open->max_rows = 0;
    }
    segments.push_back(open->segment());
  }
  for (OpenSegment* open : grown) open->reported_rows = open->segment().rows;
  open_.remove_if([&](const OpenSegment& open) {
    return open.segment().rows >= open.max_rows || !too_full_.empty();
  });
  while (open_.size() > kMaxOpenSegments) open_.pop_back();
  return segments;
}

}  // namespace mendfs::fs
