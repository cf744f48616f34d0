#pragma once

#include "backend/log/log.h"
#include "fs/commit/extent_edit.h"
#include "fs/options.h"

namespace mendfs::fs {

/// The data half of a commit: stores bytes in segments, and then points the extents at them. A few
/// bytes go in the commit's record instead, which saves a round of syncs on every disk. Its
/// caller holds the committer's lock, and not the metadata lock.
class ExtentWriter {
 public:
  /// See DataWriter for `is_urgent`.
  ExtentWriter(Metadata& metadata, const backend::Pool& pool, const backend::Log& log,
               const Options& options, std::uint64_t epoch_id, std::function<bool()> is_urgent);

  enum class Mode {
    kLogsSmallData,
    /// Also stripes the data that earlier commits have logged, if it can.
    kStripesEverything,
    /// Like kStripesEverything, and may leave out disks that are full.
    kLastChance,
  };

  /// Stores the frozen layer of the buffers, empties it, and adds the changed rows to `changes`. If
  /// it throws, the layer stays. Returns how many bytes of the layer went to segments.
  std::uint64_t write_frozen(meta::ChangeSet& changes, Mode mode);
  /// See ExtentEdit::free_holes().
  void free_holes();
  /// See Relocator::move_extents().
  void write_moved(std::span<const MovedExtent> moved, const std::set<std::uint64_t>& leaving,
                   DataWriter::MoveRules rules);
  /// Nothing more will be appended to this segment.
  void close(std::uint64_t segment) { data_writer_.close(segment); }

  /// Segments that no extent names any more. Their files may go once the commit is durable.
  [[nodiscard]] bool has_dropped() const { return !dropped_.empty(); }
  [[nodiscard]] std::vector<backend::Segment> take_dropped() { return std::exchange(dropped_, {}); }

 private:
  void use_fallback_layouts();
  void choose_data_for_log(Mode mode);
  void try_to_stripe_logged_data();
  [[nodiscard]] DataWriter::Written write_accepted(const Layer& layer, bool is_last_chance);
  void finish_edit(State& state, ExtentEdit& edit);

  Metadata& metadata_;
  const backend::Pool& pool_;
  const backend::Log& log_;
  const std::uint64_t freeing_budget_;
  DataWriter data_writer_;
  std::vector<backend::Segment> dropped_;
};

}  // namespace mendfs::fs
