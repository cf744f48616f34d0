#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "backend/segment/checksum.h"
#include "backend/segment/segment.h"
#include "backend/segment/shard_writer.h"

namespace mendfs::backend {

/// Bytes that lie in several places, consumed from the front. It owns none of them.
class ByteChain {
 public:
  void push_back(ByteView bytes);
  [[nodiscard]] std::uint64_t size() const { return size_; }

  /// Moves the first `count` bytes to `out`.
  void take(std::uint8_t* out, std::size_t count);

 private:
  std::deque<ByteView> pieces_;
  std::uint64_t size_ = 0;
};

/// An open segment: encodes, checksums and appends stripes, on all disks at once. For one thread.
class SegmentWriter {
 public:
  /// Creates the shard files of an empty segment, with shard i on disks[i]. Shards in `withheld`,
  /// and shards whose disks are not online, stay unwritten. If `gives_up` makes a call throw
  /// DiskStalled, only abandon() may follow.
  SegmentWriter(const Pool& pool, SegmentId id, Code planner, const std::vector<DiskId>& disks,
                const codec::IndexSet& withheld = {}, const Impatience& gives_up = {});

  /// Includes what has been appended and not yet synced.
  [[nodiscard]] const Segment& segment() const { return segment_; }

  /// Appends the first `length` bytes of `source` as one run, padded with zeros to whole rows.
  Rows append(ByteChain& source, std::uint64_t length);

  /// Waits until the disks have taken what was appended, so that their free space shows it.
  void drain();

  /// Queues the syncs, so that those of several segments can overlap.
  void start_sync();

  /// Waits until all that was appended is durable. A shard that failed is marked missing. Throws if
  /// the remaining shards cannot decode the data, or if a disk was full; what was appended since
  /// the last sync is then void, and nothing more may be appended.
  void finish_sync();

  /// Frees space by truncating the shard files to `rows`, where possible. No append may follow.
  void abandon(std::uint64_t rows);

 private:
  void append_stripe(ByteChain& source, std::uint64_t length);

  const Pool* pool_;
  Segment segment_;
  std::vector<Checksummer> checksummers_;
  /// Empty for shards that are unwritten or have failed.
  std::vector<std::optional<ShardWriter>> writers_;
};

}  // namespace mendfs::backend
