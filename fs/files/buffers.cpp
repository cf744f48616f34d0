#include "fs/files/buffers.h"

#include <algorithm>
#include <utility>

namespace mendfs::fs {
namespace {

/// What a slice costs beyond its bytes, so that a flood of tiny writes is bounded too.
constexpr std::uint64_t kSliceOverheadBytes = 192;

using Range = std::pair<std::uint64_t, std::uint64_t>;

/// Takes what `overlay` has of `ranges`, and returns the parts that show through it.
std::vector<Range> look_through(const Overlay& overlay, const std::vector<Range>& ranges,
                                std::vector<Slice>& found) {
  std::vector<Range> uncovered;
  const auto show = [&](std::uint64_t from, std::uint64_t to) {
    to = std::min(to, overlay.truncated_at);
    if (from < to) uncovered.emplace_back(from, to);
  };
  for (auto [from, to] : ranges) {
    for (auto it = overlay.slices.upper_bound(from);
         it != overlay.slices.end() && it->second.start() < to; ++it) {
      const Slice& slice = found.emplace_back(it->second.within(from, to));
      show(from, slice.start());
      from = slice.end();
    }
    show(from, to);
  }
  return uncovered;
}

}  // namespace

Slice::Slice(std::uint64_t start, ByteView bytes) : start_(start) {
  auto copy = std::make_shared_for_overwrite<std::uint8_t[]>(bytes.size());
  std::ranges::copy(bytes, copy.get());
  bytes_ = {copy.get(), bytes.size()};
  owner_ = std::move(copy);
}

Slice Slice::within(std::uint64_t from, std::uint64_t to) const {
  Slice part = *this;
  part.start_ = std::max(start_, from);
  part.bytes_ = bytes_.subspan(part.start_ - start_, std::min(end(), to) - part.start_);
  return part;
}

void Overlay::punch(std::uint64_t from, std::uint64_t to) {
  for (auto it = slices.upper_bound(from); it != slices.end() && it->second.start() < to;) {
    const Slice slice = std::move(it->second);
    it = slices.erase(it);
    if (slice.start() < from) slices.emplace(from, slice.within(slice.start(), from));
    if (slice.end() > to) slices.emplace(slice.end(), slice.within(to, slice.end()));
  }
}

void Overlay::write(Slice slice) {
  const std::uint64_t end = slice.end();
  punch(slice.start(), end);
  slices.emplace(end, std::move(slice));
}

void Overlay::truncate(std::uint64_t size) {
  punch(size, kEndOfFile);
  truncated_at = std::min(truncated_at, size);
}

std::uint64_t Sources::bytes() const {
  std::uint64_t sum = 0;
  for (const Slice& slice : slices) sum += slice.bytes().size();
  for (const meta::Extent& extent : extents) sum += extent.length;
  return sum;
}

void Buffers::write(meta::InodeId inode, Slice slice) {
  active.bytes += slice.bytes().size() + kSliceOverheadBytes;
  active.files[inode].write(std::move(slice));
}

void Buffers::truncate(meta::InodeId inode, std::uint64_t size) {
  active.files[inode].truncate(size);
}

void Buffers::freeze() {
  frozen.files.merge(active.files);
  for (auto& [inode, newer] : active.files) {
    Overlay& overlay = frozen.files[inode];
    overlay.truncate(newer.truncated_at);
    for (auto& [end, slice] : newer.slices) overlay.write(std::move(slice));
  }
  frozen.bytes += active.bytes;
  active = {};
}

Sources Buffers::resolve(const meta::Extents& extents, meta::InodeId inode, std::uint64_t from,
                         std::uint64_t to) const {
  Sources sources;
  if (from >= to) return sources;
  std::vector<Range> ranges = {{from, to}};
  for (const Layer* layer : {&active, &frozen}) {
    const auto overlay = layer->files.find(inode);
    if (overlay != layer->files.end()) {
      ranges = look_through(overlay->second, ranges, sources.slices);
    }
  }
  for (const auto& [start, end] : ranges) {
    std::ranges::copy(extents.within(inode, start, end), std::back_inserter(sources.extents));
  }
  return sources;
}

}  // namespace mendfs::fs
