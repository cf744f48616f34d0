#pragma once

#include <functional>
#include <vector>

#include "backend/segment/window.h"

namespace mendfs::backend {

/// A shard to rebuild, and its target disk.
struct Move {
  std::size_t shard = 0;
  DiskId to = DiskId::kNone;
  /// Whether to keep a result with gaps. False if it would take the place of a shard whose disk is
  /// only unavailable.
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
  /// Indexed by shard.
  std::vector<std::uint64_t> bytes_read;
};

struct RebuildOptions {
  /// The shards to read, which must suffice. Others are read only where these fail.
  codec::IndexSet sources = ~codec::IndexSet();
  /// The approximate limit on buffers, as long as no read fails.
  std::uint64_t memory_bytes = 64 * kMiB;
};

/// Called after each window is written. Returns false to stop the rebuild.
using RebuildObserver = std::function<bool(const Window&)>;

/// Rebuilds shards of a closed segment in one pass, from the fewest others. Intact blocks of the
/// shard itself are used first. Each result is written under a temporary name, checked against the
/// shard's digest, synced, and only then renamed into place. `moves` must ascend by shard.
[[nodiscard]] RebuildReport rebuild(const Pool& pool, Segment segment,
                                    const std::vector<Move>& moves, const RebuildObserver& observe,
                                    const RebuildOptions& options = {});

}  // namespace mendfs::backend
