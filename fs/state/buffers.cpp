#include "fs/state/buffers.h"

#include <algorithm>
#include <utility>

#include "backend/base/assert.h"
#include "backend/base/bulk.h"

namespace mendfs::fs {
namespace {

Piece part_of(const Piece& piece, std::uint64_t from, std::uint64_t to) {
  return std::visit([&](const auto& whole) { return Piece(whole.within(from, to)); }, piece);
}

/// Adds to `found` what `overlay` holds of `ranges`, and returns the parts that it does not cover.
std::vector<Range> resolve_in(const Overlay& overlay, const std::vector<Range>& ranges,
                              Sources& found) {
  std::vector<Range> uncovered;
  for (auto [from, to] : ranges) {
    for (auto it = overlay.pieces.upper_bound(from); from < to && it != overlay.pieces.end();
         ++it) {
      const Range covered = range_of(it->second);
      if (covered.from >= to) break;
      if (covered.from > from) uncovered.push_back({from, covered.from});
      if (const auto* slice = std::get_if<Slice>(&it->second)) {
        found.slices.push_back(slice->within(from, to));
      } else if (const auto* extent = std::get_if<meta::Extent>(&it->second)) {
        found.extents.push_back(extent->within(from, to));
      }
      from = covered.to;
    }
    if (from < to) uncovered.push_back({from, to});
  }
  return uncovered;
}

}  // namespace

Slice::Slice(std::uint64_t start, ByteView bytes) : start_(start) {
  auto copy = bulk::allocate(bytes.size());
  // GCC 12 compiles ranges::copy to a loop over single bytes.
  std::copy_n(bytes.data(), bytes.size(), copy.get());
  bytes_ = {copy.get(), bytes.size()};
  owner_ = std::move(copy);
}

Slice Slice::within(std::uint64_t from, std::uint64_t to) const {
  Slice part = *this;
  part.start_ = std::max(start_, from);
  part.bytes_ = bytes_.subspan(part.start_ - start_, std::min(end(), to) - part.start_);
  return part;
}

Slice Slice::at(std::uint64_t start) const {
  Slice moved = *this;
  moved.start_ = start;
  return moved;
}

Range range_of(const Piece& piece) {
  if (const auto* slice = std::get_if<Slice>(&piece)) return {slice->start(), slice->end()};
  if (const auto* extent = std::get_if<meta::Extent>(&piece)) return {extent->start, extent->end()};
  return std::get<Range>(piece);
}

void Overlay::put(Piece piece) {
  const Range range = range_of(piece);
  clear(range);
  if (std::holds_alternative<Slice>(piece)) data_bytes += range.size();
  pieces.emplace_hint(pieces.end(), range.to, std::move(piece));
}

void Overlay::clear(Range range) {
  const auto [from, to] = range;
  MENDFS_ASSERT(from < to);
  for (auto it = pieces.upper_bound(from); it != pieces.end() && range_of(it->second).from < to;) {
    const Piece old = std::move(it->second);
    const Range covered = range_of(old);
    it = pieces.erase(it);
    if (covered.from < from) pieces.emplace(from, part_of(old, covered.from, from));
    if (covered.to > to) pieces.emplace(covered.to, part_of(old, to, covered.to));
  }
}

std::vector<Range> Layer::uncovered(meta::InodeId inode, Range range) const {
  const auto overlay = files.find(inode);
  Sources ignored;
  return overlay == files.end() ? std::vector{range}
                                : resolve_in(overlay->second, {range}, ignored);
}

std::uint64_t Sources::bytes() const {
  std::uint64_t sum = meta::total_length(extents);
  for (const Slice& slice : slices) sum += slice.bytes().size();
  return sum;
}

std::vector<Range> Sources::ranges() const {
  std::vector<Range> all;
  for (const Slice& slice : slices) all.push_back({slice.start(), slice.end()});
  for (const meta::Extent& extent : extents) all.push_back({extent.start, extent.end()});
  std::ranges::sort(all);
  return all;
}

void Buffers::put(meta::InodeId inode, Piece piece, const backend::Code& code) {
  const Range range = range_of(piece);
  for (Watch& watch : watches) {
    watch.has_changed |=
        watch.inode == inode && watch.range.from < range.to && range.from < watch.range.to;
  }
  Overlay& overlay = active.files[inode];
  // Bytes that carry on from others will share their extent.
  if (!std::holds_alternative<Slice>(piece) || !overlay.pieces.contains(range.from)) {
    ++active.changes;
  }
  if (const auto* slice = std::get_if<Slice>(&piece)) {
    active.data_bytes += slice->bytes().size();
    active.data_bytes_in[code] += slice->bytes().size();
    overlay.code = code;
  }
  if (const auto* extent = std::get_if<meta::Extent>(&piece)) {
    active.cloned.insert(extent->segment);
  }
  overlay.put(std::move(piece));
}

void Buffers::punch(meta::InodeId inode, Range range, std::uint64_t bytes) {
  if (bytes == 0) return;
  active.freed_bytes += bytes;
  active.metadata_bytes += kPieceBytes;
  put(inode, range);
}

// The buffer shrinks when other parts of the daemon need memory. Once it is full, each file that
// is being written may add a waiting request of a megabyte, so those are counted in advance.
std::uint64_t Buffers::limit(std::uint64_t whole) const {
  const std::uint64_t files = std::max(active.files.size(), frozen.files.size());
  const std::uint64_t waiting = std::min(minus(files, 8) * kMiB, whole / 2);
  return std::clamp(minus(whole, std::max(waiting, bulk::excess_bytes())), whole / 4,
                    halvings > 0 ? whole / 2 : whole);
}

void Buffers::freeze() {
  frozen.files.merge(active.files);
  for (auto& [inode, newer] : active.files) {
    for (auto& [end, piece] : newer.pieces) frozen.files[inode].put(std::move(piece));
    if (newer.code) frozen.files[inode].code = newer.code;
  }
  frozen.cloned.merge(active.cloned);
  frozen.data_bytes += active.data_bytes;
  for (const auto& [code, bytes] : active.data_bytes_in) frozen.data_bytes_in[code] += bytes;
  frozen.metadata_bytes += active.metadata_bytes;
  frozen.changes += active.changes;
  frozen.freed_bytes += active.freed_bytes;
  active = {};
  is_awaited = false;
}

Sources Buffers::resolve(const meta::Extents& extents, meta::InodeId inode, Range range) const {
  Sources sources;
  if (range.from >= range.to) return sources;
  std::vector<Range> ranges = {range};
  for (const Layer* layer : {&active, &frozen, &logged}) {
    const auto overlay = layer->files.find(inode);
    if (overlay != layer->files.end()) ranges = resolve_in(overlay->second, ranges, sources);
  }
  for (const auto& [from, to] : ranges) {
    std::ranges::copy(extents.within(inode, from, to), std::back_inserter(sources.extents));
  }
  return sources;
}

}  // namespace mendfs::fs
