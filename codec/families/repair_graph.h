#pragma once

#include "codec/families/family.h"
#include "codec/families/graph.h"

namespace mendfs::codec {

/// A code with a shard for each node, which its neighbours can rebuild: the nodes are split into as
/// few cliques as a bounded search can find, and each sums to zero. A node that is left alone holds
/// only zeros. The graph has at least one edge.
[[nodiscard]] Code repair_graph_code(const Field& field, const Graph& graph);

/// "edges=A-B,C-D". A longer chain, such as "0-1-2-0", stands for each of its steps.
[[nodiscard]] Family repair_graph_family();

}  // namespace mendfs::codec
