#include "fs/files/read_ahead.h"

#include <algorithm>
#include <deque>

#include "backend/runtime/mutex.h"

namespace mendfs::fs {
namespace {

/// The kernel's own read-ahead soon asks for this much at a time.
constexpr std::uint64_t kLeastStreamedBytes = 32 * kKiB;
/// The kernel's requests may arrive out of order by this much.
constexpr std::uint64_t kOvertakingBytes = 8 * kMiB;
constexpr std::uint64_t kLeastStreakBytes = 128 * kKiB;
constexpr std::size_t kMostStreams = 16;
constexpr std::chrono::seconds kStreamLifetime(1);
/// For all streams together.
constexpr std::uint64_t kAheadBytes = 32 * kMiB;
constexpr std::uint64_t kChunksAhead = 3;
constexpr std::size_t kMostChunksAtOnce = 16;

}  // namespace

/// A prefetched part of one extent: whole stripes, except at the extent's ends.
struct ReadAhead::Chunk {
  Chunk(const meta::Extent& part, backend::Segment holder)
      : extent(part), segment(std::move(holder)) {}

  const meta::Extent extent;
  const backend::Segment segment;
  std::atomic<std::uint64_t> bytes_served = 0;

  Mutex mutex;
  std::optional<backend::RangeRead> read GUARDED_BY(mutex);

  backend::RangeRead& started(const backend::Pool& pool) REQUIRES(mutex) {
    if (!read) {
      read.emplace(pool, segment, backend::Rows{extent.run_row, extent.run_rows}, extent.skip,
                   extent.length, backend::IoClass::kRead);
    }
    return *read;
  }
};

class ReadAhead::Stream {
 public:
  /// Where the stream's latest bytes came from.
  enum class Source { kMemory, kDecoding, kDisks };

  meta::InodeId inode{};
  std::uint64_t read_to = 0;
  Clock::time_point read_at;
  std::atomic<std::uint64_t> streak_bytes = 0;
  std::atomic<Source> source = Source::kMemory;

  /// Guards the members below. Taken before the metadata lock.
  Mutex mutex;
  bool is_fetching GUARDED_BY(mutex) = false;
  std::uint64_t fetched_to GUARDED_BY(mutex) = 0;
  std::deque<std::shared_ptr<Chunk>> chunks GUARDED_BY(mutex);

  /// The chunk that holds the first byte of `extent`, and how many of its bytes. If there is none:
  /// null, and the number of bytes before the next chunk.
  std::pair<std::shared_ptr<Chunk>, std::uint64_t> find(const meta::Extent& extent) {
    const MutexLock lock(mutex);
    std::uint64_t length = extent.length;
    for (const std::shared_ptr<Chunk>& chunk : chunks) {
      const meta::Extent& held = chunk->extent;
      if (!held.shares_run_with(extent) || held.skip + held.length <= extent.skip) continue;
      if (held.skip <= extent.skip) {
        return {chunk, std::min(extent.length, held.skip + held.length - extent.skip)};
      }
      length = std::min(length, held.skip - extent.skip);
    }
    return {nullptr, length};
  }
};

ReadAhead::Streams ReadAhead::take_ended(Clock::time_point now) {
  Streams ended;
  while (streams_.size() > kMostStreams ||
         (!streams_.empty() && streams_.back()->read_at + kStreamLifetime < now)) {
    ended.splice(ended.end(), streams_, std::prev(streams_.end()));
  }
  return ended;
}

void ReadAhead::drop_ended() {
  Streams ended;
  const MutexLock lock(mutex_);
  ended = take_ended(Clock::now());
}

std::shared_ptr<ReadAhead::Stream> ReadAhead::stream_at(meta::InodeId inode, Range range,
                                                        std::size_t& streams) {
  const Clock::time_point now = Clock::now();
  // Declared before the lock, so that the streams' memory is freed after unlocking.
  Streams ended;
  const MutexLock lock(mutex_);
  const auto found = std::ranges::find_if(streams_, [&](const std::shared_ptr<Stream>& stream) {
    return stream->inode == inode && range.from <= stream->read_to + kOvertakingBytes &&
           stream->read_to <= range.from + kOvertakingBytes;
  });
  if (found != streams_.end()) {
    streams_.splice(streams_.begin(), streams_, found);
  } else {
    streams_.emplace_front(std::make_shared<Stream>())->inode = inode;
  }
  Stream& stream = *streams_.front();
  // A streak begins only with an exactly sequential read, so that random reads of a small file
  // start none.
  if (range.from == stream.read_to || stream.streak_bytes > 0) stream.streak_bytes += range.size();
  stream.read_to = std::max(stream.read_to, range.to);
  stream.read_at = now;

  ended = take_ended(now);
  streams =
      std::ranges::count_if(streams_, [](const auto& other) { return other->streak_bytes > 0; });
  return streams_.front();
}

// Null at the end of what is stored, and for a piece that is too short to be worth it.
std::shared_ptr<ReadAhead::Chunk> ReadAhead::next_chunk(Stream& stream, std::uint64_t bytes) const {
  stream.mutex.assume_held();
  const Metadata::Lock state = metadata_.lock();
  std::optional<meta::Extent> extent = state->extents.first_from(stream.inode, stream.fetched_to);
  std::optional<backend::Segment> segment =
      extent ? state->catalogue.find(extent->segment) : std::nullopt;
  if (!segment || extent->start > stream.fetched_to + kOvertakingBytes) {
    stream.fetched_to += kOvertakingBytes;
    return nullptr;
  }

  const std::uint64_t stripe_bytes =
      std::max<std::uint64_t>(segment->cell_rows * segment->row_bytes(), 1);
  const std::uint64_t end =
      (extent->skip / stripe_bytes + std::max<std::uint64_t>(bytes / stripe_bytes, 1)) *
      stripe_bytes;
  extent->length = std::min(extent->length, end - extent->skip);
  stream.fetched_to = extent->end();
  if (extent->length < kLeastStreamedBytes) return nullptr;
  return std::make_shared<Chunk>(*extent, std::move(*segment));
}

std::shared_ptr<ReadAhead::Stream> ReadAhead::follow(meta::InodeId inode, Range range) {
  if (range.size() < kLeastStreamedBytes) return nullptr;
  std::size_t streams = 0;
  std::shared_ptr<Stream> stream = stream_at(inode, range, streams);

  MutexLock lock(stream->mutex);
  std::erase_if(stream->chunks, [&](const std::shared_ptr<Chunk>& chunk) {
    return chunk->bytes_served >= chunk->extent.length ||
           chunk->extent.end() + kOvertakingBytes <= range.from;
  });
  const Stream::Source source = stream->source;
  stream->is_fetching &= source != Stream::Source::kMemory;
  if (source == Stream::Source::kMemory || stream->streak_bytes < kLeastStreakBytes) {
    return stream;
  }

  // The window grows with the streak, so a reader that stops early wastes little.
  const std::uint64_t ahead =
      source == Stream::Source::kDisks
          ? std::min(4 * stream->streak_bytes, kAheadBytes * kChunksAhead / (kChunksAhead + 1) /
                                                   std::max<std::size_t>(streams, 1))
          : 0;
  // Never skip ahead once fetching: a request that arrives out of order needs its stripe too.
  if (!std::exchange(stream->is_fetching, true)) {
    stream->fetched_to = std::max(stream->fetched_to, range.from);
  }
  std::vector<std::shared_ptr<Chunk>> fresh;
  for (std::size_t i = 0; i < kMostChunksAtOnce && stream->fetched_to < range.to + ahead; ++i) {
    if (std::shared_ptr<Chunk> chunk = next_chunk(*stream, ahead / kChunksAhead)) {
      fresh.push_back(std::move(chunk));
    }
  }
  stream->chunks.insert(stream->chunks.end(), fresh.begin(), fresh.end());

  // Keep the lock while queueing disk reads, since reads out of order would make a disk seek.
  if (source != Stream::Source::kDisks) lock.unlock();
  for (const std::shared_ptr<Chunk>& chunk : fresh) {
    const MutexLock starting(chunk->mutex);
    chunk->started(pool_);
  }
  return stream;
}

backend::ReadOutcome ReadAhead::read(Stream* stream, const backend::Segment& segment,
                                     const meta::Extent& extent,
                                     std::span<std::uint8_t> out) const {
  const backend::Rows run{extent.run_row, extent.run_rows};
  if (stream == nullptr) return backend::read_run(pool_, segment, run, extent.skip, out);

  backend::ReadOutcome all;
  for (std::uint64_t done = 0; done < extent.length && all.complete;) {
    const auto [chunk, length] = stream->find(extent.within(extent.start + done, extent.end()));
    const std::span<std::uint8_t> part = out.subspan(done, length);
    backend::ReadOutcome outcome{.complete = false};
    if (chunk) {
      MutexLock lock(chunk->mutex);
      outcome = chunk->started(pool_).copy(extent.skip + done, part);
      lock.unlock();
      chunk->bytes_served += length;
      if (!outcome.faults.empty()) {
        metadata_.lock()->catalogue.note_faults(chunk->segment, std::exchange(outcome.faults, {}));
      }
    }
    // The chunk may have failed outside this range, or its shards may have moved, so read directly.
    if (!outcome.complete) {
      outcome = backend::read_run(pool_, segment, run, extent.skip + done, part);
    }

    stream->source = outcome.has_queued    ? Stream::Source::kDisks
                     : outcome.was_decoded ? Stream::Source::kDecoding
                                           : Stream::Source::kMemory;
    std::ranges::move(outcome.faults, std::back_inserter(all.faults));
    all.complete = outcome.complete;
    done += length;
  }
  return all;
}

}  // namespace mendfs::fs
