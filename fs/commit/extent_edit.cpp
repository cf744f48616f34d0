#include "fs/commit/extent_edit.h"

#include <algorithm>

#include "backend/base/assert.h"
#include "fs/state/policy.h"

namespace mendfs::fs {

using meta::Extent;

/// Maps the old places of moved bytes to their new places.
class ExtentEdit::Relocations {
 public:
  /// The same bytes of the same file, before and after.
  struct Entry {
    Extent from;
    Extent to;
  };

  Relocations(std::span<const MovedExtent> moved_extents, std::vector<Extent> written) {
    meta::coalesce(written);
    auto to = written.begin();
    for (const MovedExtent& item : moved_extents) {
      for (std::uint64_t at = item.extent.start; at < item.extent.end();
           at = entries_.back().to.end()) {
        while (to->inode != item.extent.inode || to->end() <= at) ++to;
        const Extent part = to->within(at, item.extent.end());
        entries_.push_back({item.extent.within(at, part.end()), part});
      }
    }
    std::ranges::sort(entries_, {}, [](const Entry& entry) { return entry.from.place(); });
  }

  /// Sorted by old place. Old places do not overlap.
  [[nodiscard]] std::span<const Entry> entries() const { return entries_; }

  /// Appends to `moved` the parts of `extent` that name an old place, repointed to the new one.
  void translate(const Extent& extent, std::vector<Extent>& moved) const {
    const auto end_of = [](const Entry& e) {
      return std::tuple(e.from.segment, e.from.run_row, e.from.skip + e.from.length);
    };
    for (auto it = std::ranges::upper_bound(entries_, extent.place(), {}, end_of);
         it != entries_.end(); ++it) {
      const auto& [from, to] = *it;
      const std::uint64_t first = std::max(extent.skip, from.skip);
      const std::uint64_t last = std::min(extent.skip + extent.length, from.skip + from.length);
      if (!extent.shares_run_with(from) || first >= last) return;
      moved.push_back({extent.inode, extent.start + (first - extent.skip), last - first, to.segment,
                       to.run_row, to.run_rows, to.skip + (first - from.skip)});
    }
  }

 private:
  std::vector<Entry> entries_;
};

void ExtentEdit::catalogue(const DataWriter::Written& written, bool padding_is_dead) {
  std::map<std::uint64_t, std::uint64_t> live_bytes;
  for (const Extent& extent : written.extents) live_bytes[extent.segment] += extent.length;
  for (const backend::Segment& segment : written.segments) {
    const std::uint64_t added = state_->catalogue.store(segment) * segment.row_bytes();
    const std::uint64_t live = live_bytes[segment.id.number];
    state_->usage.note_appended(segment.id.number, live, padding_is_dead ? added - live : 0);
  }
}

void ExtentEdit::insert(const Extent& extent) {
  MENDFS_ASSERT(extent.length > 0);
  state_->extents.insert(extent);
  inserted_bytes_[{extent.segment, wanted_layout(*state_, extent.inode)}] += extent.length;
}

void ExtentEdit::punch(meta::InodeId inode, Range range) {
  for (const Extent& gone : state_->extents.punch(inode, range.from, range.to)) {
    released_bytes_[gone.segment] += gone.length;
  }
}

/// Deleting a row costs one. A long extent stands for a part of a segment, which has dozens.
static std::uint64_t cost_of_freeing(const Extent& extent) {
  return 1 + extent.length / (8 * kMiB);
}

Range ExtentEdit::free_some(meta::InodeId inode, Range range) {
  budget_ = std::max(budget_, least_budget_);
  Range rest{range.to, range.to};
  const auto is_affordable = [&](const Extent& extent) {
    if (budget_ == 0) rest.from = extent.start;
    return std::exchange(budget_, minus(budget_, cost_of_freeing(extent))) > 0;
  };
  for (const Extent& gone : state_->extents.punch(inode, range.from, range.to, is_affordable)) {
    released_bytes_[gone.segment] += gone.length;
  }
  state_->logged.clear(inode, {range.from, rest.from});
  return rest;
}

void ExtentEdit::free_holes() {
  while (const auto hole = budget_ > 0 ? state_->logged.first_hole() : std::nullopt) {
    std::ignore = free_some(hole->first, hole->second);
    budget_ = minus(budget_, least_budget_);
  }
}

/// Clears the way for the overlay's pieces.
void ExtentEdit::overwrite(meta::InodeId inode, const Overlay& overlay) {
  std::vector<Range> filled;
  for (const auto& [end, piece] : overlay.pieces) {
    const Range range = range_of(piece);
    if (std::holds_alternative<Range>(piece)) {
      const Range rest = free_some(inode, range);
      if (rest.size() > 0) state_->logged.put_hole(inode, rest);
    } else if (!filled.empty() && filled.back().to == range.from) {
      filled.back().to = range.to;
    } else {
      filled.push_back(range);
    }
  }
  for (const Range& range : filled) {
    punch(inode, range);
    state_->logged.clear(inode, range);
  }
}

void ExtentEdit::log_slices(meta::InodeId inode, const Overlay& overlay) {
  std::vector<std::pair<std::uint64_t, Bytes>> runs;
  for (const auto& [end, piece] : overlay.pieces) {
    const auto* slice = std::get_if<Slice>(&piece);
    if (slice == nullptr) continue;
    if (runs.empty() || runs.back().first + runs.back().second.size() != slice->start()) {
      runs.emplace_back(slice->start(), Bytes());
    }
    Bytes& bytes = runs.back().second;
    bytes.insert(bytes.end(), slice->bytes().begin(), slice->bytes().end());
  }
  for (const auto& [start, bytes] : runs) state_->logged.put_data(inode, start, bytes);
}

void ExtentEdit::apply(const Layer& layer, const DataWriter::Written& written) {
  catalogue(written, true);
  std::vector<Extent> added = written.extents;
  for (const auto& [inode, overlay] : layer.files) {
    overwrite(inode, overlay);
    if (overlay.goes_in_log) log_slices(inode, overlay);
    for (const auto& [end, piece] : overlay.pieces) {
      if (const auto* cloned = std::get_if<Extent>(&piece)) added.push_back(*cloned);
    }
  }
  meta::coalesce(added);
  for (const Extent& extent : added) {
    insert(extent);
    state_->gc_hints.note(extent);
  }
  for (const std::uint64_t segment : layer.cloned) {
    state_->usage.note_shared(segment);
    drop_if_unused(segment);
  }
  if (!layer.files.empty()) state_->gc_hints.changed_at = Clock::now();
}

void ExtentEdit::relocate(std::span<const MovedExtent> moved_extents,
                          const DataWriter::Written& written) {
  // If a move's own padding counted as dead, the garbage collector could move the data for ever.
  catalogue(written, false);

  const Relocations relocations(moved_extents, written.extents);
  std::vector<Extent> moved;
  for (auto rest = relocations.entries(); !rest.empty();) {
    // A search for shared bytes scans from the start of the run, so search once for the whole run.
    Extent sought = rest.front().from;
    const bool is_shared = state_->usage.may_be_shared(sought.segment);
    std::size_t count = 1;
    while (is_shared && count < rest.size() && rest[count].from.shares_run_with(sought)) ++count;
    sought.length = rest[count - 1].from.skip + rest[count - 1].from.length - sought.skip;

    std::uint64_t unclaimed = sought.length;
    for (Extent owner : state_->extents.referring_to(sought, is_shared)) {
      const std::uint64_t head = minus(sought.skip, owner.skip);
      owner = owner.within(
          owner.start + head,
          owner.start + std::min(owner.length, sought.skip + sought.length - owner.skip));
      relocations.translate(owner, moved);
      unclaimed = minus(unclaimed, owner.length);
    }
    if (is_shared) {
      for (const auto& [from, to] : rest.first(count)) state_->usage.note_shared(to.segment);
    } else if (unclaimed > 0) {
      released_bytes_[rest.front().to.segment] += unclaimed;
    }
    rest = rest.subspan(count);
  }
  meta::coalesce(moved);
  for (const Extent& extent : moved) {
    punch(extent.inode, {extent.start, extent.end()});
    insert(extent);
  }
  relocate_clones(relocations);
  for (const backend::Segment& segment : written.segments) drop_if_unused(segment.id.number);
}

/// Repoints uncommitted clones too, so that shared bytes stay shared.
void ExtentEdit::relocate_clones(const Relocations& relocations) {
  Buffers& buffers = state_->buffers;
  if (buffers.active.cloned.empty()) return;
  std::vector<Extent> moved;
  for (const auto& [inode, overlay] : buffers.active.files) {
    for (const auto& [end, piece] : overlay.pieces) {
      if (const auto* cloned = std::get_if<Extent>(&piece)) {
        relocations.translate(*cloned, moved);
      }
    }
  }
  for (const Extent& extent : moved) buffers.put(extent.inode, extent);
}

std::vector<backend::Segment> ExtentEdit::finish() {
  for (const auto& [segment, bytes] : released_bytes_) {
    state_->usage.note_released(segment, bytes);
    drop_if_unused(segment);
    // The file that released shared bytes may be the one that wanted the strongest layout for them.
    if (state_->policies.may_be_any() && state_->usage.may_be_shared(segment)) {
      state_->recodings.add(segment, 0);
    }
  }
  for (const auto& [key, bytes] : inserted_bytes_) {
    const auto& [segment, wanted] = key;
    if (state_->segments.layout_of(segment) != wanted) state_->recodings.add(segment, bytes);
  }
  std::vector<backend::Segment> dropped;
  for (const std::uint64_t number : maybe_unused_) {
    if (state_->extents.any_in_segment(number) || state_->buffers.active.cloned.contains(number)) {
      continue;
    }
    if (auto segment = state_->catalogue.find(number)) dropped.push_back(std::move(*segment));
    state_->catalogue.erase(number);
  }
  return dropped;
}

}  // namespace mendfs::fs
