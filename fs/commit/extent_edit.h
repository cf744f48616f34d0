#pragma once

#include <set>
#include <span>
#include <vector>

#include "fs/commit/data_writer.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// Bytes that are being moved, and the extent of one of the files that point to them.
struct MovedExtent {
  meta::Extent extent;
  Slice bytes;
};

/// One change to the extents and to the segments' counts of live bytes, under the committer's lock
/// and the metadata lock.
class ExtentEdit {
 public:
  /// See Options::extents_freed_at_once for `budget`.
  ExtentEdit(State& state, std::uint64_t budget)
      : state_(&state), budget_(budget), least_budget_(std::min<std::uint64_t>(budget, 4)) {}

  /// Applies `layer` to the extents. `written` says where its slices were stored, but for those
  /// that go in the log. A hole over many extents is only logged, and left to free_holes().
  void apply(const Layer& layer, const DataWriter::Written& written);

  /// Frees a batch of the extents under logged holes.
  void free_holes();

  /// Repoints every extent that names the old place of a moved extent to the new place. A place
  /// only ever holds one content, so this is correct even if the files have changed since the bytes
  /// were read. `moved_extents` ascend by file and offset.
  void relocate(std::span<const MovedExtent> moved_extents, const DataWriter::Written& written);

  /// Has finish() check whether this segment is still in use.
  void drop_if_unused(std::uint64_t segment) { maybe_unused_.insert(segment); }

  /// Drops from the catalogue the segments that nothing names any more, and returns them.
  [[nodiscard]] std::vector<backend::Segment> finish();

 private:
  class Relocations;

  void catalogue(const DataWriter::Written& written, bool padding_is_dead);
  void insert(const meta::Extent& extent);
  void punch(meta::InodeId inode, Range range);
  void overwrite(meta::InodeId inode, const Overlay& overlay);
  void log_slices(meta::InodeId inode, const Overlay& overlay);
  /// Frees as much of `range` as the budget allows, from its start, and returns the rest.
  [[nodiscard]] Range free_some(meta::InodeId inode, Range range);
  void relocate_clones(const Relocations& relocations);

  State* state_;
  /// How much more this edit may free: see cost_of_freeing().
  std::uint64_t budget_;
  /// To log a hole costs about as much as this, so a small file is always freed at once.
  const std::uint64_t least_budget_;
  std::set<std::uint64_t> maybe_unused_;
  std::map<std::uint64_t, std::uint64_t> released_bytes_;
  /// By segment and by the layout that their files want.
  std::map<std::pair<std::uint64_t, std::uint32_t>, std::uint64_t> inserted_bytes_;
};

}  // namespace mendfs::fs
