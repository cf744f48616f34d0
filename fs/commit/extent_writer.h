#pragma once

#include "fs/commit/extent_edit.h"

namespace mendfs::fs {

/// The data half of a commit: stores bytes in segments, and then points the extents at them. Its
/// caller holds the committer's lock, and not the metadata lock.
class ExtentWriter {
 public:
  ExtentWriter(Metadata& metadata, const backend::Pool& pool, codec::Kernel kernel,
               std::uint64_t epoch_id);

  /// Stores the frozen layer of the buffers, empties it, and adds the changed rows to `changes`. If
  /// it throws, the layer stays. `is_last_chance` lets it leave out disks that are full.
  void write_frozen(meta::ChangeSet& changes, bool is_last_chance);
  /// See Relocator::move_extents().
  void write_moved(std::span<const MovedExtent> moved, const std::set<std::uint64_t>& leaving,
                   bool may_skip_disks);
  /// Nothing more will be appended to this segment.
  void close(std::uint64_t segment) { data_writer_.close(segment); }

  /// Segments that no extent names any more. Their files may go once the commit is durable.
  [[nodiscard]] bool has_dropped() const { return !dropped_.empty(); }
  [[nodiscard]] std::vector<backend::Segment> take_dropped() { return std::exchange(dropped_, {}); }

 private:
  void use_fallback_layouts();
  [[nodiscard]] DataWriter::Written write_accepted(const Layer& layer, bool is_last_chance);
  void finish_edit(State& state, ExtentEdit& edit);

  Metadata& metadata_;
  const backend::Pool& pool_;
  DataWriter data_writer_;
  std::vector<backend::Segment> dropped_;
};

}  // namespace mendfs::fs
