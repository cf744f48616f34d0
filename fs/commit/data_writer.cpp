#include "fs/commit/data_writer.h"

#include <algorithm>
#include <functional>

#include "backend/base/assert.h"
#include "fs/commit/write_plan.h"

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::Segment;

constexpr std::size_t kMaxAttempts = 3;
constexpr std::size_t kMaxOpenSegments = 8;
/// Files of abandoned segments beyond this many are not recorded, and end up set aside.
constexpr std::size_t kMostAbandoned = 4096;
constexpr std::uint64_t kLargeFileBytes = 16 * kMiB;
constexpr std::uint64_t kLargeWriteBytes = kMiB;

DataWriter::Stream stream_of(meta::InodeId inode, const Overlay& overlay) {
  DataWriter::Stream stream;
  if (overlay.goes_in_log) return stream;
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

using BytesByCode = backend::ByCode<std::uint64_t>;

/// `free_space` returns how much would fit of one layout alone.
bool fit_together(const BytesByCode& bytes,
                  const std::function<std::uint64_t(const codec::Planner&)>& free_space) {
  double share = 0;
  for (const auto& [code, count] : bytes) {
    share += static_cast<double>(count) / (static_cast<double>(free_space(*code)) + 0.5);
  }
  return share <= 1;
}

auto intact_shards(const Segment& segment) {
  return std::ranges::count(segment.shards, backend::ShardState::kIntact, &backend::Shard::state);
}

}  // namespace

DataWriter::DataWriter(const backend::Pool& pool, codec::Kernel kernel, std::uint64_t epoch_id,
                       std::uint64_t next_segment, std::function<bool()> is_urgent)
    : pool_(&pool),
      kernel_(kernel),
      epoch_id_(epoch_id),
      next_segment_(next_segment),
      is_urgent_(std::move(is_urgent)) {}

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
    const bool is_alone =
        effort == Effort::kUsual && deserves_own_segment({inode, overlay.code}, stream);
    std::ranges::copy(stream,
                      std::back_inserter(streams[{is_alone ? inode : kShared, overlay.code}]));
  }
  return write(streams, effort, Strictness::kSkipsFailedShards, effort == Effort::kUsual);
}

DataWriter::Written DataWriter::write_moved(const backend::ByCode<Stream>& streams,
                                            MoveRules rules) {
  Streams owned;
  for (const auto& [code, stream] : streams) owned[{kMoved, code}] = stream;
  return write(owned, Effort::kWholeReserve,
               rules.may_skip_disks ? Strictness::kSkipsMissingDisks : Strictness::kThrows,
               rules.may_give_up);
}

DataWriter::Written DataWriter::write(const Streams& streams, Effort effort, Strictness strictness,
                                      bool may_give_up) {
  if (streams.empty()) return {};
  choose_space_policy(streams, effort);

  for (std::size_t attempts = 1;; ++attempts) {
    const bool is_move = strictness != Strictness::kSkipsFailedShards;
    impatient_for_.clear();
    if (may_give_up && attempts < kMaxAttempts) {
      for (const auto& [owner, stream] : streams) impatient_for_.push_back(owner.wanted);
    }
    std::set<DiskId> stalled = pool_->stalled_disks();
    if (!stalled.empty() && !can_do_without(stalled)) stalled.clear();
    if (!stalled.empty() && is_move) throw backend::DiskStalled();
    if (std::exchange(stalled_, stalled) != stalled) open_.clear();
    try {
      close_unusable();
      Written written;
      for (const auto& [owner, stream] : streams) append(owner, stream, written.extents);
      written.segments = sync(strictness);
      return written;
    } catch (const std::exception&) {
      for (OpenSegment& open : std::exchange(open_, {})) {
        // No record names what this attempt wrote.
        if (open.reported_rows > 0) {
          open.writer.abandon(open.reported_rows);
          continue;
        }
        backend::remove_shards(*pool_, open.segment());
        if (abandoned_.size() < kMostAbandoned) abandoned_.push_back(open.segment());
      }
      if (is_move || attempts == kMaxAttempts) throw;
    }
  }
}

// Throws rather than start a write that cannot fit: failing deep in the reserve would use up the
// space that the log needs.
void DataWriter::choose_space_policy(const Streams& streams, Effort effort) {
  reserve_use_ = effort == Effort::kUsual ? backend::ReserveUse::kHalf : backend::ReserveUse::kAll;
  may_narrow_ = true;
  if (effort != Effort::kUsual && !std::exchange(stalled_, {}).empty()) open_.clear();
  too_full_.clear();
  if (effort == Effort::kUsual) return;

  const backend::Placement with_reserve = placement();
  BytesByCode bytes;
  for (const auto& [owner, stream] : streams) bytes[owner.wanted] += bytes_in(stream);
  const auto all_take_writes = [&](const backend::Placement& placement) {
    return std::ranges::all_of(
        bytes, [&](const auto& entry) { return WritePlan(placement, *entry.first).takes_writes; });
  };
  if (!all_take_writes(with_reserve)) throw too_few_disks();
  if (fit_together(bytes, [&](const codec::Planner& code) {
        return capacity_for(with_reserve, code).free_bytes;
      })) {
    return;
  }

  // A fallback layout takes more space than was counted when the data was admitted.
  may_narrow_ = false;
  open_.clear();
  const auto space_for = [&](const codec::Planner& code) {
    return with_reserve.capacity(code.layout()).free_bytes;
  };
  if (fit_together(bytes, space_for)) return;

  std::uint64_t shard_bytes = 0;
  for (const auto& [code, count] : bytes) {
    shard_bytes +=
        divide_up(count, code->layout().k() * backend::kPayloadBytes) * backend::kBlockBytes;
  }
  for (const backend::DiskStatus& disk : pool_->disks()) {
    if (with_reserve.available_on(disk.member.id) < shard_bytes) too_full_.insert(disk.member.id);
  }
  if (effort != Effort::kSkipFullDisks || !all_take_writes(placement())) {
    throw Error(ENOSPC,
                "too few disks have free space; free some, or delete the files written last");
  }
}

bool DataWriter::fits_in_place_of_ballast(const Layer& layer) const {
  BytesByCode bytes;
  for (const auto& [inode, overlay] : layer.files) {
    if (const Stream stream = stream_of(inode, overlay); !stream.empty()) {
      bytes[overlay.code] += bytes_in(stream);
    }
  }
  const backend::Placement now(*pool_, backend::ReserveUse::kAll);
  return fit_together(bytes, [&](const codec::Planner& code) {
    return now.capacity(code.layout()).free_bytes + now.ballast_cover(code.layout());
  });
}

backend::Placement DataWriter::placement() const {
  std::set<DiskId> left_out = too_full_;
  left_out.insert(stalled_.begin(), stalled_.end());
  return backend::Placement::without(*pool_, left_out, reserve_use_);
}

// A shard that was left unwritten would set off a repair, so every shard must have a disk.
bool DataWriter::can_do_without(const std::set<DiskId>& stalled) const {
  if (impatient_for_.empty() || !is_urgent_()) return false;
  const backend::Placement rest = backend::Placement::without(*pool_, stalled);
  return std::ranges::all_of(impatient_for_, [&](const backend::Code& code) {
    const WritePlan plan(rest, *code);
    return plan.is_whole || plan.fallback;
  });
}

void DataWriter::close_unusable() {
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

bool DataWriter::deserves_own_segment(const Owner& file, const Stream& stream) const {
  if (bytes_in(stream) >= kLargeWriteBytes && stream.back().second->end() >= kLargeFileBytes) {
    return true;
  }
  return std::ranges::any_of(open_, [&](const OpenSegment& open) {
    return open.owner == file && open.owner_offset == stream.front().second->start();
  });
}

backend::Code DataWriter::code_for(const backend::Placement& now, const backend::Code& wanted) {
  WritePlan plan(now, *wanted);
  if (!plan.takes_writes) throw too_few_disks();
  if (!plan.fallback || !may_narrow_) return wanted;
  backend::Code& code = fallbacks_[plan.fallback->spec()];
  if (!code) code = std::make_shared<codec::Planner>(std::move(*plan.fallback), kernel_);
  return code;
}

DataWriter::OpenSegment& DataWriter::segment_for(const Owner& owner) {
  const auto found = std::ranges::find_if(open_, [&](const OpenSegment& open) {
    return open.owner == owner && open.segment().rows < open.max_rows;
  });
  if (found != open_.end()) {
    open_.splice(open_.begin(), open_, found);
    return open_.front();
  }
  for (OpenSegment& open : open_) open.writer.drain();
  const backend::Placement now = placement();
  const backend::Code code = code_for(now, owner.wanted);
  const std::vector<DiskId> disks = now.place(*code, next_segment_ - 1);
  codec::IndexSet withheld;
  for (std::size_t i = 0; i < disks.size(); ++i) withheld[i] = too_full_.contains(disks[i]);
  const backend::SegmentId id{backend::SegmentKind::kData, epoch_id_, next_segment_++};
  const auto gives_up = [this] { return can_do_without(pool_->stalled_disks()); };
  open_.push_front({owner, {*pool_, id, code, disks, withheld, gives_up}, now.segment_rows(disks)});
  return open_.front();
}

void DataWriter::append(const Owner& owner, const Stream& stream,
                        std::vector<meta::Extent>& extents) {
  backend::ByteChain chain;
  for (const auto& [inode, slice] : stream) chain.push_back(slice->bytes());

  // Avoid splitting a small write over two segments: it costs every disk another seek and sync.
  open_.remove_if([&](const OpenSegment& open) {
    const std::uint64_t rows = divide_up(chain.size(), open.segment().row_bytes());
    return open.owner == owner && rows <= open.max_rows / 4 &&
           open.segment().rows + rows > open.max_rows;
  });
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
      meta::append_joined(extents, {inode, slice->start() + piece_done, part, segment.id.number,
                                    run.first, run.count, skip});
      skip += part;
      piece_done += part;
      if (piece_done == slice->bytes().size()) {
        ++piece;
        piece_done = 0;
      }
    }
    open.owner_offset = extents.back().end();
  }
  MENDFS_ASSERT(piece == stream.end());
}

std::vector<Segment> DataWriter::sync(Strictness strictness) {
  std::vector<OpenSegment*> grown;
  for (OpenSegment& open : open_) {
    if (open.segment().rows > open.reported_rows) grown.push_back(&open);
  }
  for (OpenSegment* open : grown) open->writer.start_sync();

  std::vector<Segment> segments;
  for (OpenSegment* open : grown) {
    const auto expected = strictness == Strictness::kThrows ? std::ssize(open->segment().shards)
                                                            : intact_shards(open->segment());
    open->writer.finish_sync();
    if (intact_shards(open->segment()) < expected) {
      if (strictness != Strictness::kSkipsFailedShards) {
        throw Error(EIO, "a disk failed to take its shard of moved data");
      }
      open->max_rows = 0;
    }
    segments.push_back(open->segment());
  }
  for (OpenSegment* open : grown) open->reported_rows = open->segment().rows;
  open_.remove_if([&](const OpenSegment& open) {
    return open.segment().rows >= open.max_rows || !may_narrow_;
  });
  while (open_.size() > kMaxOpenSegments) open_.pop_back();
  return segments;
}

}  // namespace mendfs::fs
