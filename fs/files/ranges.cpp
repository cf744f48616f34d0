#include "fs/files/ranges.h"

#include <linux/falloc.h>

#include <algorithm>

#include "fs/files/inodes.h"
#include "fs/state/policy.h"
#include "fs/state/wall_clock.h"

namespace mendfs::fs {
namespace {

constexpr std::uint64_t kFirstScanBytes = 64 * kKiB;

/// Buffered bytes cannot be shared. Up to this many are copied, and more are committed first.
constexpr std::uint64_t kMostCopiedBytes = 256 * kKiB;

/// The start of `range` that has no more than `count` of the file's extents.
Range first_part(const State& state, meta::InodeId inode, Range range,
                 std::size_t count = kExtentsAtOnce) {
  return {range.from, range.from < range.to
                          ? state.extents.end_of_first(count, inode, range.from, range.to)
                          : range.from};
}

std::uint64_t block_start(std::uint64_t offset) { return offset / kHoleBytes * kHoleBytes; }

Range checked_range(std::uint64_t from, std::uint64_t length) {
  if (from > kEndOfFile || length > kEndOfFile - from) throw Error(EFBIG);
  return {from, from + length};
}

/// The pieces that a clone would take from a file, and the offset at which they end.
struct CloneSource {
  std::vector<Piece> pieces;
  std::uint64_t end = 0;
  std::uint64_t stored_bytes = 0;
  std::uint64_t buffered_bytes = 0;

  /// It takes a bounded number of pieces, which bounds the hold on the lock and on memory.
  CloneSource(const State& state, meta::InodeId inode, Range range) {
    range = first_part(state, inode, range);
    end = range.to;
    const Sources sources = state.buffers.resolve(state.extents, inode, range);
    if (std::ranges::count(sources.extents, 0, &meta::Extent::segment) > 0) {
      throw Error(EIO, "a file's data in the log is damaged; run `mendfs fsck`");
    }
    pieces.assign(sources.slices.begin(), sources.slices.end());
    pieces.insert(pieces.end(), sources.extents.begin(), sources.extents.end());
    std::ranges::sort(pieces, {}, range_of);
    if (pieces.size() > kExtentsAtOnce) {
      end = range_of(pieces[kExtentsAtOnce]).from;
      pieces.resize(kExtentsAtOnce);
    }
    for (const Piece& piece : pieces) {
      (std::holds_alternative<Slice>(piece) ? buffered_bytes : stored_bytes) +=
          range_of(piece).size();
    }
  }

  [[nodiscard]] Claim claim(meta::InodeId file) const {
    return {buffered_bytes, (pieces.size() + 1) * Buffers::kPieceBytes, file};
  }
};

CloneSource clone_source(const State& state, Offset from, Offset to, std::uint64_t length) {
  const Range source =
      checked_range(from.at, length).within(0, existing_file(state, from.inode).size);
  // The extents that it replaces are bounded too.
  const Range target =
      first_part(state, to.inode, checked_range(to.at, minus(source.to, source.from)));
  return {state, from.inode, {from.at, from.at + target.size()}};
}

Piece shifted(Piece piece, meta::InodeId inode, std::uint64_t start) {
  if (const auto* slice = std::get_if<Slice>(&piece)) return slice->at(start);
  auto& extent = std::get<meta::Extent>(piece);
  extent.inode = inode;
  extent.start = start;
  return piece;
}

}  // namespace

Range Ranges::next_hole(Offset from) const {
  Metadata::Lock state = metadata_.lock();
  const meta::Inode inode = existing_file(*state, from.inode);
  if (from.at >= inode.size) throw Error(ENXIO);
  if (inode.allocated == inode.size) return {inode.size, kEndOfFile};
  Range hole{block_start(from.at), kEndOfFile};
  // The parts double in size, so the cost is proportional to how far the search goes.
  for (std::uint64_t at = hole.from, step = kFirstScanBytes;
       at < inode.size && hole.to == kEndOfFile;) {
    const Range wanted{at, at + std::min(step, inode.size - at)};
    const Range part = first_part(*state, inode.id, wanted);
    for (const Range& data : state->buffers.resolve(state->extents, inode.id, part).ranges()) {
      if (block_start(data.from) > hole.from) {
        hole.to = block_start(data.from);
        break;
      }
      hole.from = block_start(data.to - 1) + kHoleBytes;
    }
    at = part.to;
    if (part == wanted) step *= 2;
    if (part != wanted) state.let_others_run();
  }
  hole.from = std::clamp(hole.from, from.at, inode.size);
  return hole;
}

bool Ranges::is_in_hole(Offset at) const {
  const Metadata::Lock state = metadata_.lock();
  const std::uint64_t size = existing_file(*state, at.inode).size;
  if (at.at >= size) throw Error(ENXIO);
  const Range block{block_start(at.at), std::min(size, block_start(at.at) + kHoleBytes)};
  return state->buffers.resolve(state->extents, at.inode, block).bytes() == 0;
}

void Ranges::allocate(Offset from, std::uint64_t length, int mode) const {
  const bool keeps_size = (mode & FALLOC_FL_KEEP_SIZE) != 0;
  const int action = mode & ~FALLOC_FL_KEEP_SIZE;
  const bool punches = action == FALLOC_FL_PUNCH_HOLE && keeps_size;
  if (action != 0 && action != FALLOC_FL_ZERO_RANGE && !punches) throw Error(EOPNOTSUPP);
  const Range range = checked_range(from.at, length);
  access_.expect_writable();

  if (!punches && length > free_space_.figures(from.inode).free_bytes) {
    // What was deleted lately is freed by the next commit.
    committer_.flush_files();
    const std::uint64_t free_bytes = free_space_.figures(from.inode).free_bytes;
    Metadata::Lock state = metadata_.lock();
    if (length - count_data(state, from.inode, range) > free_bytes) throw Error(ENOSPC);
  }

  Metadata::Lock state = admission_.admit_change();
  const std::uint64_t cleared_bytes = action != 0 ? count_data(state, from.inode, range) : 0;
  meta::Inode inode = existing_file(*state, from.inode);
  punch_hole(*state, inode, range, cleared_bytes);
  if (!keeps_size) inode.size = std::max(inode.size, range.to);
  inode.mtime = inode.ctime = wall_clock();
  state->tree.update(inode);
}

std::uint64_t Ranges::clone(Offset from, Offset to, std::uint64_t length) const {
  access_.expect_writable();
  CloneSource source = clone_source(*metadata_.lock(), from, to, length);
  if (source.buffered_bytes > kMostCopiedBytes) {
    committer_.commit();
    source = clone_source(*metadata_.lock(), from, to, length);
  }
  const Claim claim = source.claim(to.inode);
  Metadata::Lock state = admission_.admit(claim);
  // The lock was released, so the source may have been written to, and its segments dropped.
  source = clone_source(*state, from, to, source.end - from.at);
  if (source.buffered_bytes > claim.data_bytes + kMostCopiedBytes) {
    state.unlock();
    return clone(from, to, divide_up(source.end - from.at, 2));
  }
  const Range target = checked_range(to.at, source.end - from.at);
  if (target.size() == 0) return 0;

  access_times_.note_read(*state, existing_file(*state, from.inode));
  meta::Inode inode = existing_file(*state, to.inode);
  const Sources replaced = state->buffers.resolve(state->extents, to.inode, target);
  punch_hole(*state, inode, target, replaced.bytes());
  state->buffers.active.changes += replaced.extents.size();
  for (const Piece& piece : source.pieces) {
    state->buffers.put(to.inode, shifted(piece, to.inode, to.at + (range_of(piece).from - from.at)),
                       wanted_code(*state, to.inode));
  }
  inode.allocated += source.stored_bytes + source.buffered_bytes;
  inode.size = std::max(inode.size, target.to);
  inode.mtime = inode.ctime = wall_clock();
  state->tree.update(inode);
  return target.size();
}

}  // namespace mendfs::fs
