#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "codec/algebra/budget.h"
#include "codec/analysis/interval.h"
#include "codec/families/code.h"

namespace mendfs::codec {

/// For each shard, the size of the smallest set of other shards that determines it. That is 0 for a
/// shard that is always zero, and none for one that all the others together cannot repair.
using Localities = std::vector<std::optional<Interval>>;

struct RepairSets {
  Localities sizes;
  /// For each shard, the smallest set that was found. All are empty for an MDS code, where any will
  /// do.
  std::vector<IndexSet> sets;
};

/// Less than half a second. The planner and the analysis spend the same, so that a repair never
/// reads more than the locality that is shown.
inline constexpr std::size_t kRepairSetSearch = std::size_t{3} << 27;

[[nodiscard]] RepairSets smallest_repair_sets(const Code& code, Budget budget);

[[nodiscard]] inline Localities localities(const Code& code, Budget budget) {
  return smallest_repair_sets(code, budget).sizes;
}

/// The locality of the worst shard, or none if some shard cannot be repaired.
[[nodiscard]] std::optional<Interval> worst_of(const Localities& shards);

/// Sets of shards of which each member is determined by the others: the supports of a basis of each
/// group's own checks.
[[nodiscard]] std::vector<IndexSet> local_checks(const Code& code);

}  // namespace mendfs::codec
