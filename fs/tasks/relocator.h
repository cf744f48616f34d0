#pragma once

#include <algorithm>

#include "backend/runtime/progress.h"
#include "fs/commit/admission.h"
#include "fs/tasks/move_budget.h"
#include "fs/tasks/shard_move.h"

namespace mendfs::fs {

/// Held to change or verify shard files outside a commit, for a few segments at a time. A function
/// that needs the lock takes it as an argument.
struct [[nodiscard]] MaintenanceLock : HeldLock {};

/// Whether moved data may be written without the shards of unavailable disks, as new data may.
enum class PartialWrite { kAllowed, kRefused };
/// Whether the caller has just checked the parity of every row that it moves.
enum class Verified { kNo, kYes };

/// Moves stored bytes, for every task: extents into new segments, and whole shards onto disks. It
/// moves nothing that a checksum or digest does not verify. Any thread may call it.
class Relocator {
 public:
  Relocator(Metadata& metadata, const backend::Pool& pool, const WriteAccess& access,
            const LiveOptions& options, Committer& committer, Admission& admission)
      : metadata_(metadata),
        pool_(pool),
        access_(access),
        options_(options),
        committer_(committer),
        admission_(admission) {}

  /// Lock order: the maintenance lock comes before the committer's lock.
  MaintenanceLock lock() { return {HeldLock(maintenance_)}; }
  [[nodiscard]] MoveBudget budget(const State& state) const {
    return {pool_, state, options_->buffer_bytes};
  }

  /// Copies the bytes that `extents` name into new segments, in the layouts that their files want
  /// and in the order of those files, and points every file that shares them there. Nothing is
  /// moved from a damaged segment unless it is `verified`, since new checksums would hide that its
  /// parity fails. The segments in `leaving` take no more appends, and are dropped if nothing names
  /// them. All is durable on return.
  ///
  /// The extents must have been read under one hold of the metadata lock, and no two may name the
  /// same byte. Returns the segments with extents that could not be read. This needs no maintenance
  /// lock: a place in a segment only ever holds one content.
  std::set<std::uint64_t> move_extents(std::vector<meta::Extent> extents,
                                       const std::set<std::uint64_t>& leaving = {},
                                       PartialWrite partial_write = PartialWrite::kAllowed,
                                       Verified verified = Verified::kNo);
  /// Moves everything out of a segment. Returns whether it is gone.
  bool evacuate(std::uint64_t number, const Progress& progress, Verified verified = Verified::kNo);

  /// Ends all appends to a segment, and returns it, unless it is gone.
  [[nodiscard]] std::optional<backend::Segment> close(std::uint64_t number);
  /// How many segments to move shards of at once, so that every disk has something to do. A local
  /// repair keeps about four disks busy.
  [[nodiscard]] std::size_t segments_at_once() const {
    return std::clamp<std::size_t>(pool_.disks().size() / 3, 1, 12);
  }
  /// Copies or decodes shards onto their target disks, all segments side by side. It records what
  /// succeeds, and deletes the old copies once that record is durable. `progress` is called from
  /// several threads, one at a time, and `note_use` from several at once.
  [[nodiscard]] std::vector<ShardOutcome> move_shards(const MaintenanceLock& held,
                                                      std::span<const ShardMoves> segments,
                                                      const Progress& progress,
                                                      const UseObserver& note_use = {});

 private:
  void record_targets_as_unused(std::span<const ShardMoves> segments);

  Metadata& metadata_;
  const backend::Pool& pool_;
  const WriteAccess& access_;
  const LiveOptions& options_;
  Committer& committer_;
  Admission& admission_;
  Mutex maintenance_;
};

}  // namespace mendfs::fs
