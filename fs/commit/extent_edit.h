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
  explicit ExtentEdit(State& state) : state_(&state) {}

  /// Applies `layer` to the extents. `written` says where its slices were stored.
  void apply(const Layer& layer, const DataWriter::Written& written);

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
  void relocate_clones(const Relocations& relocations);

  State* state_;
  std::set<std::uint64_t> maybe_unused_;
  std::map<std::uint64_t, std::uint64_t> released_bytes_;
  /// By segment and by the layout that their files want.
  std::map<std::pair<std::uint64_t, std::uint32_t>, std::uint64_t> inserted_bytes_;
};

}  // namespace mendfs::fs
