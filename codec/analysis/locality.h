#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "codec/algebra/sparse_search.h"
#include "codec/analysis/interval.h"
#include "codec/families/code.h"

namespace mendfs::codec {

/// For each shard, the size of the smallest set of other shards that determines it. That is 0 for a
/// shard that is always zero, and none for one that all the others together cannot repair.
using Localities = std::vector<std::optional<Interval>>;

[[nodiscard]] Localities localities(const Code& code, Budget budget);

/// The locality of the worst shard, or none if some shard cannot be repaired.
[[nodiscard]] std::optional<Interval> worst_of(const Localities& shards);

/// Sets of shards of which each member is determined by the others: the supports of a basis of each
/// group's own checks.
[[nodiscard]] std::vector<IndexSet> local_checks(const Code& code);

}  // namespace mendfs::codec
