#pragma once

#include <optional>
#include <span>
#include <vector>

#include "codec/layout.h"
#include "codec/transform.h"

namespace mendfs::codec {

/// The columns of a binary code: each shard is the XOR of a set of symbols. Empty for other codes.
[[nodiscard]] std::vector<IndexSet> binary_columns(const Layout& layout);

struct XorChain {
  std::vector<Xor> steps;
  /// For each target, a shard that equals it: one that was read, or the result of a step.
  std::vector<std::size_t> results;
};

/// Kuijper and Napp's easy repair: makes each of `targets` from the shards in `reads` by XORs of
/// two shards that give a third. It passes through shards that are no target only where it must.
/// Empty if there is no such chain; in a simplex code there is one whenever `reads` spans the
/// targets.
[[nodiscard]] std::optional<XorChain> easy_repair(std::span<const IndexSet> columns,
                                                  std::span<const std::size_t> reads,
                                                  std::span<const IndexSet> targets);

}  // namespace mendfs::codec
