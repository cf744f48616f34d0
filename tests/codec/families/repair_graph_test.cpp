#include "codec/families/repair_graph.h"

#include <random>
#include <tuple>

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

Graph random_graph(std::size_t nodes, unsigned percent, std::mt19937& random) {
  Graph graph(nodes);
  for (std::size_t a = 0; a < nodes; ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      if (b + 1 == a || random() % 100 < percent) graph[a][b] = graph[b][a] = true;
    }
  }
  return graph;
}

bool is_clique_of(const Graph& graph, const IndexSet& nodes) {
  return std::ranges::all_of(indices_of(nodes),
                             [&](std::size_t node) { return (nodes & ~graph[node]).count() == 1; });
}

bool is_cover_of(const Graph& graph, const IndexSet& nodes) {
  return std::ranges::all_of(index_range(0, graph.size()), [&](std::size_t node) {
    return nodes[node] || (graph[node] & ~nodes).none();
  });
}

/// By dynamic programming over every set of nodes.
std::size_t fewest_cliques_of(const Graph& graph) {
  std::vector<std::size_t> fewest(1U << graph.size());
  for (std::size_t set = 1; set < fewest.size(); ++set) {
    fewest[set] = is_clique_of(graph, set) ? 1 : graph.size();
    for (std::size_t part = (set - 1) & set; part != 0; part = (part - 1) & set) {
      fewest[set] = std::min(fewest[set], fewest[part] + fewest[set ^ part]);
    }
  }
  return fewest.back();
}

TEST(RepairGraph, HasTheKnownDimensionsAndVertexCovers) {
  for (const auto& [edges, n, k, cover] : {
           std::tuple{"0-1-2-3-0-2,1-3", 4U, 3U, 3U},
           {"0-1-2-3-4-0", 5, 2, 3},
           {"0-1-2-3-4-5-0", 6, 3, 3},
           {"0-1-2-3-4-0,5-7-9-6-8-5,0-5,1-6,2-7,3-8,4-9", 10, 5, 6},
       }) {
    SCOPED_TRACE(edges);
    const Code code = code_for(fmt::format("graph:edges={}", edges));
    expect_parameters(code, n, k, 2);
    EXPECT_TRUE(is_binary(code));
    ASSERT_EQ(code.limits.size(), 1U);
    EXPECT_EQ(code.limits[0].at_most, cover);
    EXPECT_TRUE(code.limits[0].is_exact);
  }
}

TEST(RepairGraph, FindsTheBestPartitionAndCoverOfSmallGraphs) {
  std::mt19937 random(7);
  for (unsigned round = 0; round < 140; ++round) {
    const Graph graph = random_graph(9, 5 + round / 2, random);
    const Code code = repair_graph_code(Field::bytes(), graph);
    ASSERT_EQ(code.generator.rows(), 9 - fewest_cliques_of(graph));
    for (const Layout::Group& group : code.groups) ASSERT_TRUE(is_clique_of(graph, set_of(group)));
    const auto covers = [&](const IndexSet& nodes) { return is_cover_of(graph, nodes); };
    ASSERT_GT(count_subsets(first_indices(9), code.limits[0].at_most, covers), 0U);
    ASSERT_EQ(count_subsets(first_indices(9), code.limits[0].at_most - 1, covers), 0U);
  }
}

TEST(RepairGraph, AGraphTooHardToSearchStillGivesACodeAndSaysThatItsCoverMayShrink) {
  std::mt19937 random(8);
  const Graph graph = random_graph(256, 4, random);
  const Code code = repair_graph_code(Field::bytes(), graph);
  expect_well_formed(code);
  for (const Layout::Group& group : code.groups) ASSERT_TRUE(is_clique_of(graph, set_of(group)));
  EXPECT_GE(code.generator.rows(), 128U);
  EXPECT_FALSE(code.limits[0].is_exact);
  Budget nothing(0);
  EXPECT_TRUE(is_cover_of(graph, vertex_cover(graph, nothing)));
}

TEST(RepairGraph, SpellsItsEdgesInOrderAndRefusesWhatIsNoGraph) {
  const Family family = repair_graph_family();
  EXPECT_EQ(recipe_for(family, "edges=2-1-0-2,0-1")->arguments, "edges=0-1,0-2,1-2");
  EXPECT_EQ(reason_against(family, "edges=0-1-1"), "node 1 cannot be its own neighbour");
  EXPECT_EQ(reason_against(family, "edges=0-2"), "node 1 has no edge");
  EXPECT_EQ(reason_against(family, "edges=0-256"), "nodes are numbered below 256");
  std::string star_pair = "edges=0-1";
  for (std::size_t node = 2; node < 256; ++node) star_pair += fmt::format(",0-{}-1", node);
  EXPECT_EQ(reason_against(family, star_pair), "it has 509 edges, and the limit is 480");
}

}  // namespace
}  // namespace mendfs::codec::test
