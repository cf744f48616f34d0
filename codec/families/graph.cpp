#include "codec/families/graph.h"

#include <algorithm>

namespace mendfs::codec {
namespace {

/// What it costs to count a node's neighbours.
constexpr std::size_t kCellsPerNode = 8;

/// Of `nodes`, which is not empty, the one with the fewest neighbours among them.
std::size_t loneliest_node(const Graph& graph, const IndexSet& nodes, Budget& budget) {
  budget.spend(kCellsPerNode * graph.size());
  return std::ranges::min(indices_of(nodes), {},
                          [&](std::size_t node) { return (graph[node] & nodes).count(); });
}

/// Some of `nodes`, no two of which are neighbours.
IndexSet greedy_independent_set(const Graph& graph, IndexSet nodes, Budget& budget) {
  IndexSet chosen;
  while (nodes.any()) {
    const std::size_t node = loneliest_node(graph, nodes, budget);
    chosen.set(node);
    nodes &= ~(graph[node] | chosen);
  }
  return chosen;
}

std::vector<IndexSet> greedy_cliques(const Graph& graph, IndexSet nodes, Budget& budget) {
  std::vector<IndexSet> cliques;
  while (nodes.any()) {
    IndexSet& clique = cliques.emplace_back();
    for (IndexSet candidates = nodes; candidates.any();) {
      const std::size_t node = loneliest_node(graph, candidates, budget);
      clique.set(node);
      candidates &= graph[node];
    }
    nodes &= ~clique;
  }
  return cliques;
}

// A clique holds at most one node of an independent set, so each search is bounded by the other's
// greedy pass.

struct CliqueSearch {
  const Graph& graph;
  Budget& budget;
  std::vector<IndexSet> best;
  std::vector<IndexSet> chosen;

  /// Some best partition gives the loneliest node a clique that cannot be made larger.
  void partition(const IndexSet& nodes) {
    const std::size_t at_least = greedy_independent_set(graph, nodes, budget).count();
    if (chosen.size() + at_least >= best.size()) return;
    if (nodes.none()) {
      best = chosen;
      return;
    }
    const std::size_t node = loneliest_node(graph, nodes, budget);
    grow(nodes, set_of({node}), graph[node] & nodes, {});
  }

  /// Bron and Kerbosch's enumeration. Every clique that adds one of `tried` has been seen.
  void grow(const IndexSet& nodes, const IndexSet& clique, IndexSet candidates, IndexSet tried) {
    if ((candidates | tried).none()) {
      chosen.push_back(clique);
      partition(nodes & ~clique);
      chosen.pop_back();
      return;
    }
    budget.spend(kCellsPerNode * graph.size());
    const std::size_t pivot =
        std::ranges::max(indices_of(candidates | tried), {},
                         [&](std::size_t node) { return (graph[node] & candidates).count(); });
    for (const std::size_t node : indices_of(candidates & ~graph[pivot])) {
      if (budget.exhausted()) return;
      grow(nodes, IndexSet(clique).set(node), candidates & graph[node], tried & graph[node]);
      candidates.reset(node);
      tried.set(node);
    }
  }
};

struct IndependentSetSearch {
  const Graph& graph;
  Budget& budget;
  IndexSet best;

  /// Some largest set holds the loneliest node or one of its neighbours.
  void extend(const IndexSet& chosen, IndexSet nodes) {
    if (chosen.count() + greedy_cliques(graph, nodes, budget).size() <= best.count()) return;
    if (nodes.none()) {
      best = chosen;
      return;
    }
    const std::size_t loneliest = loneliest_node(graph, nodes, budget);
    for (const std::size_t node : indices_of((graph[loneliest] & nodes).set(loneliest))) {
      if (budget.exhausted()) return;
      nodes.reset(node);
      extend(IndexSet(chosen).set(node), nodes & ~graph[node]);
    }
  }
};

}  // namespace

std::vector<IndexSet> clique_partition(const Graph& graph, Budget& budget) {
  const IndexSet all = first_indices(graph.size());
  CliqueSearch search{graph, budget, greedy_cliques(graph, all, budget)};
  search.partition(all);
  return search.best;
}

// A cover is what an independent set leaves out.
IndexSet vertex_cover(const Graph& graph, Budget& budget) {
  const IndexSet all = first_indices(graph.size());
  IndependentSetSearch search{graph, budget, greedy_independent_set(graph, all, budget)};
  search.extend({}, all);
  return all & ~search.best;
}

}  // namespace mendfs::codec
