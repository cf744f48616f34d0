#include "codec/families/repair_graph.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

namespace mendfs::codec {
namespace {

/// Each takes up to 8 bytes, and a volume stores a spec of up to 4000.
constexpr std::size_t kMaxGraphEdges = 480;

std::size_t read_graph_node(SpecReader& spec, Graph& graph) {
  const std::size_t node = spec.number("a node's number");
  if (node >= kMaxShards) spec.refuse(fmt::format("nodes are numbered below {}", kMaxShards));
  graph.resize(std::max(graph.size(), node + 1));
  return node;
}

Graph read_graph_edges(SpecReader& spec) {
  if (spec.word() != "edges") spec.refuse("its one setting is edges");
  spec.expect('=');
  Graph graph;
  do {
    std::size_t from = read_graph_node(spec, graph);
    spec.expect('-');
    do {
      const std::size_t to = read_graph_node(spec, graph);
      if (to == from) spec.refuse(fmt::format("node {} cannot be its own neighbour", to));
      graph[from].set(to);
      graph[to].set(from);
      from = to;
    } while (spec.accept('-'));
  } while (spec.accept(','));
  spec.expect_end();
  return graph;
}

Recipe read_repair_graph(SpecReader& spec) {
  const Graph graph = read_graph_edges(spec);
  std::vector<std::string> edges;
  for (std::size_t from = 0; from < graph.size(); ++from) {
    if (graph[from].none()) spec.refuse(fmt::format("node {} has no edge", from));
    for (const std::size_t to : indices_of(graph[from] & ~first_indices(from))) {
      edges.push_back(fmt::format("{}-{}", from, to));
    }
  }
  if (edges.size() > kMaxGraphEdges) {
    spec.refuse(fmt::format("it has {} edges, and the limit is {}", edges.size(), kMaxGraphEdges));
  }
  return {fmt::format("edges={}", fmt::join(edges, ",")),
          [=] { return repair_graph_code(Field::bytes(), graph); }};
}

}  // namespace

Code repair_graph_code(const Field& field, const Graph& graph) {
  constexpr std::size_t kSearchCells = 4 * Budget::kQuick;
  Budget clique_budget(kSearchCells);
  std::vector<Layout::Group> groups;
  for (const IndexSet& clique : clique_partition(graph, clique_budget)) {
    groups.push_back(indices_of(clique));
  }
  std::ranges::sort(groups);
  Matrix checks(field, 0, graph.size());
  append_group_sums(checks, groups);
  Code code = systematic_code(checks.null_space(), std::move(groups), 2);

  // A node outside a cover has all its neighbours inside, so the cover determines every shard.
  Budget cover_budget(kSearchCells);
  const std::size_t cover = vertex_cover(graph, cover_budget).count();
  code.limits.push_back({"vertex cover", Limit::kDimension, cover,
                         !cover_budget.exhausted() || cover == code.generator.rows()});
  return code;
}

Family repair_graph_family() {
  return {"graph",
          "Each shard is mended by XOR from its neighbours in a graph that you give. It survives "
          "only one loss for certain, and a disk that is in no clique holds only zeros.",
          {"graph:edges=0-1,0-2,1-2,2-3,3-4,3-5,4-5", "graph:edges=0-1,0-4,1-2,2-3,3-4"},
          read_repair_graph};
}

}  // namespace mendfs::codec
