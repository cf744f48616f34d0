#pragma once

#include <span>
#include <vector>

#include "backend/runtime/progress.h"
#include "backend/segment/rebuild.h"
#include "fs/store/store.h"

// Putting whole shards on disks, by copying or by decoding: what repair, draining and rebalancing
// have in common.

namespace mendfs::fs {

/// What it took to make some shards sound.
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

struct ShardTask {
  /// It is closed.
  backend::Segment segment;
  /// Ascending by shard.
  std::vector<backend::Move> moves;

  [[nodiscard]] std::uint64_t bytes() const { return moves.size() * segment.shard_bytes(); }
};

struct ShardOutcome {
  /// One for each move.
  std::vector<backend::Rebuilt> shards;
  ShardWork work;
};

enum class DiskUse { kReading, kWriting };
using UseObserver = std::function<void(backend::DiskId, DiskUse)>;

/// How many segments to work on at once, so that every disk has something to do.
[[nodiscard]] std::size_t segments_at_once(const Store& store);

/// Carries out the tasks side by side, records what succeeds, and deletes what that supersedes once
/// the record is durable. `progress` is called from several threads, one at a time, and `note_use`
/// from several at once. The caller has the repairer's turn.
[[nodiscard]] std::vector<ShardOutcome> move_shards(Store& store, std::span<const ShardTask> tasks,
                                                    const Progress& progress,
                                                    const UseObserver& note_use = {});

}  // namespace mendfs::fs
