#pragma once

#include <vector>

#include "codec/algebra/budget.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// The neighbours of each node. Edges go both ways, and none joins a node to itself.
using Graph = std::vector<IndexSet>;

// Both searches are NP-hard. Each makes a greedy first pass whatever its budget, and gives the best
// that it has seen if the budget ends up exhausted.

/// The fewest cliques that partition the nodes.
[[nodiscard]] std::vector<IndexSet> clique_partition(const Graph& graph, Budget& budget);

/// The fewest nodes that touch every edge.
[[nodiscard]] IndexSet vertex_cover(const Graph& graph, Budget& budget);

}  // namespace mendfs::codec
