#pragma once

#include <set>
#include <span>
#include <vector>

#include "fs/commit/data_writer.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// Stored bytes that are being moved: where they are, as one of the files that name them sees it.
struct MovedExtent {
  meta::Extent extent;
  Slice bytes;
};

/// One change to the extents and to the segments' counts of live bytes, under the committer's lock
/// and the metadata lock.
class ExtentEdit {
 public:
  explicit ExtentEdit(State& state) : state_(&state) {}

  /// Makes the extents say what `layer` did, whose slices have been `written`.
  void apply(const Layer& layer, const DataWriter::Written& written);

  /// Points whatever names the old place of some `moved_extents` at the new one. A place only ever
  /// holds one content, so this is right whatever has become of the files since the cargo was read.
  /// The cargo ascends by file and offset.
  void relocate(std::span<const MovedExtent> moved_extents, const DataWriter::Written& written);

  /// Has finish() look at a segment too.
  void suspect(std::uint64_t segment) { shrunk_.insert(segment); }

  /// Drops from the catalogue the segments that nothing names any more, and returns them.
  [[nodiscard]] std::vector<backend::Segment> finish();

 private:
  class Relocations;

  void catalogue(const DataWriter::Written& written, bool padding_is_dead);
  void insert(const meta::Extent& extent);
  void punch(meta::InodeId inode, Range range);
  void relocate_clones(const Relocations& relocations);

  State* state_;
  std::set<std::uint64_t> shrunk_;
  std::map<std::uint64_t, std::uint64_t> released_bytes_;
  /// By segment and by the layout that their files want.
  std::map<std::pair<std::uint64_t, std::uint32_t>, std::uint64_t> inserted_bytes_;
};

}  // namespace mendfs::fs
