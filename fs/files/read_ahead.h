#pragma once

#include <list>
#include <memory>

#include "backend/runtime/mutex.h"
#include "backend/segment/read.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// Detects sequential readers, and prefetches whole stripes for them. That keeps every disk
/// streaming, and decodes each stripe once. It does nothing while their reads are served from
/// memory.
///
/// Prefetched data is keyed by its place in a segment, whose content never changes, so writes need
/// not invalidate it. Any thread may call it, with no lock held.
class ReadAhead {
 public:
  ReadAhead(Metadata& metadata, const backend::Pool& pool) : metadata_(metadata), pool_(pool) {}

  class Stream;

  /// Notes that a range is about to be read, and prefetches what is likely to follow. Null if the
  /// read is too short to be part of a stream.
  [[nodiscard]] std::shared_ptr<Stream> follow(meta::InodeId inode, Range range);

  /// Reads an extent, from what `stream` has fetched where it can. `stream` may be null.
  [[nodiscard]] backend::ReadOutcome read(Stream* stream, const backend::Segment& segment,
                                          const meta::Extent& extent,
                                          std::span<std::uint8_t> out) const;

  /// Frees what was fetched for readers who have stopped.
  void drop_ended();

 private:
  struct Chunk;
  using Streams = std::list<std::shared_ptr<Stream>>;

  /// The caller frees the result after releasing the mutex.
  [[nodiscard]] Streams take_ended(Clock::time_point now) REQUIRES(mutex_);

  [[nodiscard]] std::shared_ptr<Stream> stream_at(meta::InodeId inode, Range range,
                                                  std::size_t& streams);
  [[nodiscard]] std::shared_ptr<Chunk> next_chunk(Stream& stream, std::uint64_t bytes) const;

  Metadata& metadata_;
  const backend::Pool& pool_;
  /// Guards the list, and each stream's `read_to` and `read_at`.
  Mutex mutex_;
  /// The most recent first.
  Streams streams_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::fs
