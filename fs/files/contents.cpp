#include "fs/files/contents.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/bulk.h"
#include "backend/segment/read.h"
#include "fs/files/inodes.h"
#include "fs/state/adoption.h"
#include "fs/state/policy.h"
#include "fs/state/wall_clock.h"

namespace mendfs::fs {

/// A range of a file at one moment. It stays readable after the lock is released: slices never
/// change, and a position in a segment only ever holds one content.
struct Contents::Snapshot {
  std::size_t length = 0;
  Sources sources;
  std::map<std::uint64_t, backend::Segment> segments;

  /// Whether reading would go to the same shards as it did for `other`.
  [[nodiscard]] bool reads_as(const Snapshot& other) const {
    const auto same_disks = [](const auto& a, const auto& b) {
      return std::ranges::equal(a.second.shards, b.second.shards, {}, &backend::Shard::disk,
                                &backend::Shard::disk);
    };
    return sources.extents == other.sources.extents &&
           std::ranges::equal(segments, other.segments, same_disks);
  }
};

Contents::Snapshot Contents::take_snapshot(meta::InodeId id, std::uint64_t offset,
                                           std::size_t length, bool is_access) const {
  const Metadata::Lock state = metadata_.lock();
  const meta::Inode inode = existing_file(*state, id);
  if (is_access) access_times_.note_read(*state, inode);
  Snapshot snapshot;
  snapshot.length = offset < inode.size ? std::min<std::uint64_t>(length, inode.size - offset) : 0;
  snapshot.sources = state->buffers.resolve(state->extents, id, {offset, offset + snapshot.length});
  for (const meta::Extent& extent : snapshot.sources.extents) {
    if (snapshot.segments.contains(extent.segment)) continue;
    std::optional<backend::Segment> segment = state->catalogue.find(extent.segment);
    if (!segment) throw Error(EIO, "a file lies in a segment that is gone; run `mendfs fsck`");
    snapshot.segments.emplace(extent.segment, std::move(*segment));
  }
  return snapshot;
}

bool Contents::read_snapshot(ReadAhead::Stream* stream, const Snapshot& snapshot,
                             std::uint64_t offset, std::span<std::uint8_t> out) const {
  if (snapshot.sources.bytes() < snapshot.length) std::ranges::fill(out.first(snapshot.length), 0);
  for (const Slice& slice : snapshot.sources.slices) {
    std::copy_n(slice.bytes().data(), slice.bytes().size(), out.data() + (slice.start() - offset));
  }
  return std::ranges::all_of(snapshot.sources.extents, [&](const meta::Extent& extent) {
    const backend::Segment& segment = snapshot.segments.at(extent.segment);
    const backend::ReadOutcome outcome = read_ahead_.read(
        stream, segment, extent, out.subspan(extent.start - offset, extent.length));
    if (!outcome.faults.empty()) metadata_.lock()->catalogue.note_faults(segment, outcome.faults);
    return outcome.complete;
  });
}

std::size_t Contents::read(meta::InodeId id, std::uint64_t offset, std::span<std::uint8_t> out,
                           bool is_access) const {
  scheduler_.note_foreground_io();
  Snapshot snapshot = take_snapshot(id, offset, out.size(), is_access);
  const auto stream = read_ahead_.follow(id, {offset, offset + snapshot.length});
  while (!read_snapshot(stream.get(), snapshot, offset, out)) {
    // The shards may have been deleted under the read, because they were overwritten or moved.
    const Snapshot failed = std::exchange(snapshot, take_snapshot(id, offset, out.size()));
    if (!snapshot.reads_as(failed)) continue;
    for (const auto& [number, segment] : failed.segments) {
      adopt_shards(metadata_, pool_, access_, number);
    }
    snapshot = take_snapshot(id, offset, out.size());
    if (snapshot.reads_as(failed)) {
      throw Error(EIO, fmt::format("inode {} cannot be decoded in part; `mendfs fsck` names the "
                                   "damaged files",
                                   static_cast<std::uint64_t>(id)));
    }
  }
  return snapshot.length;
}

void Contents::write(meta::InodeId id, std::uint64_t offset, ByteView bytes) const {
  if (bytes.empty()) return;
  if (offset > kEndOfFile - bytes.size()) throw Error(EFBIG);
  scheduler_.note_foreground_io();
  if (bulk::excess_bytes() > 0) read_ahead_.drop_ended();
  // Copying outside the lock is quicker, but a writer that then waits holds its bytes twice.
  std::optional<Slice> early;
  if (bulk::excess_bytes() == 0) early.emplace(offset, bytes);

  const Metadata::Lock state = admission_.admit({bytes.size(), Buffers::kPieceBytes, id});
  Slice slice = early ? std::move(*early) : Slice(offset, bytes);
  meta::Inode inode = existing_file(*state, id);
  const Sources replaced =
      state->buffers.resolve(state->extents, id, {offset, std::min(slice.end(), inode.size)});
  inode.allocated += bytes.size() - replaced.bytes();
  inode.size = std::max(inode.size, slice.end());
  inode.mtime = inode.ctime = wall_clock();
  state->buffers.put(id, std::move(slice), wanted_code(*state, id));
  state->tree.update(inode);
}

}  // namespace mendfs::fs
