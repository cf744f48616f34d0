#pragma once

#include <span>
#include <vector>

#include "backend/runtime/progress.h"
#include "backend/segment/rebuild.h"
#include "fs/state/metadata.h"

// The two halves of Relocator::move_shards(), which repair, draining and rebalancing share.

namespace mendfs::fs {

/// The cost of rebuilding or copying some shards.
struct ShardWork {
  std::uint64_t shards = 0;
  std::uint64_t rebuilt_bytes = 0;
  std::uint64_t read_bytes = 0;
  /// What Reed–Solomon with the same k would have read for them: k blocks for each row.
  std::uint64_t reed_solomon_bytes = 0;
  /// What was read in one failure domain for a shard in another.
  std::uint64_t crossed_bytes = 0;

  ShardWork& operator+=(const ShardWork& more);
  [[nodiscard]] ShardWork since(const ShardWork& before) const;
};

struct ShardMoves {
  /// Must be closed to appends: see Relocator::close().
  backend::Segment segment;
  /// Ascending by shard.
  std::vector<backend::Move> moves;

  [[nodiscard]] std::uint64_t bytes() const { return moves.size() * segment.shard_bytes(); }
};

struct ShardOutcome {
  /// One for each move.
  std::vector<backend::Rebuilt> shards;
  ShardWork work;
  /// Faults found in the shards that were read.
  std::vector<backend::ShardFault> faults;
};

enum class DiskUse { kReading, kWriting };
using UseObserver = std::function<void(backend::DiskId, DiskUse)>;

/// Writes the new shard files, all segments side by side. This changes no record.
[[nodiscard]] std::vector<ShardOutcome> write_shards(const backend::Pool& pool,
                                                     std::span<const ShardMoves> segments,
                                                     const Progress& progress,
                                                     const UseObserver& note_use);

/// Files to delete: these shards of a segment, on the disks that it names.
struct Superseded {
  backend::Segment segment;
  codec::IndexSet shards;
};

/// Enters the new files of one segment in the catalogue, and returns those that they replace.
[[nodiscard]] Superseded record_moves(State& state, const backend::Pool& pool,
                                      const ShardMoves& planned, const ShardOutcome& outcome);

}  // namespace mendfs::fs
