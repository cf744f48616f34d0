#pragma once

#include <functional>
#include <vector>

#include "backend/segment/window.h"

namespace mendfs::backend {

/// A shard to rebuild, and where to.
struct Move {
  std::size_t shard = 0;
  DiskId to = DiskId::kNone;
  /// Whether a result with gaps is better than none: true unless it would stand in for a
  /// shard that is only away.
  bool accept_gaps = false;

  bool operator==(const Move&) const = default;
};

struct Rebuilt {
  /// If set, nothing was put in place. EBADMSG means that the result failed the shard's digest.
  Failure failure;
  /// Some blocks could not be decoded, and were left invalid.
  bool has_gaps = false;
};

struct RebuildReport {
  /// One for each move.
  std::vector<Rebuilt> shards;
  /// Faults that were met in the other shards.
  std::vector<ShardFault> faults;
  /// From each shard.
  std::vector<std::uint64_t> bytes_read;
};

struct RebuildOptions {
  /// Other shards are read only where these fail. They must yield all that is wanted.
  codec::IndexSet sources = ~codec::IndexSet();
  /// About how much it may hold while all goes well.
  std::uint64_t memory_bytes = 64 * kMiB;
};

/// Told of each window once it is written. Returns whether to go on.
using RebuildObserver = std::function<bool(const Window&)>;

/// Rebuilds shards of a closed segment in one pass, from the fewest others. Whatever is left of a
/// shard itself is used first. Each result is written beside its final name, held to the shard's
/// digest, synced, and only then renamed into place. `moves` must ascend by shard.
[[nodiscard]] RebuildReport rebuild(const Pool& pool, Segment segment,
                                    const std::vector<Move>& moves, const RebuildObserver& observe,
                                    const RebuildOptions& options = {});

}  // namespace mendfs::backend
