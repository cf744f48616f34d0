#include <gtest/gtest.h>

#include "tests/codec/brute_force.h"
#include "tests/codec/stripe.h"

namespace mendfs::codec::test {
namespace {

/// In a simplex code shard j has the label j + 1, and labels add up as their shards do.
bool is_chain_of_pairs(const Plan& plan) {
  IndexSet held = set_of(plan.reads);
  for (const Xor& step : plan.chain) {
    if (!held[step.left] || !held[step.right]) return false;
    if (((step.left + 1) ^ (step.right + 1)) != step.result + 1) return false;
    held.set(step.result);
  }
  return (plan.yields.shards & ~held).none();
}

TEST(EasyRepair, HealsEveryDecodablePatternOfASimplexCodeByXorsOfTwoShards) {
  for (const char* spec : {"simplex:k=2", "simplex:k=3", "simplex:k=4"}) {
    const Planner planner(Layout::from_spec(spec));
    const Layout& layout = planner.layout();
    const Stripe stripe(layout);
    const Matrix generator = generator_of(layout);
    for (std::size_t bits = 1; bits < std::size_t{1} << layout.n(); ++bits) {
      const IndexSet lost(bits);
      const auto plan = planner.plan({.shards = lost}, ~lost);
      ASSERT_EQ(plan != nullptr,
                rank_of(generator, first_indices(layout.n()) & ~lost) == layout.k());
      if (!plan) continue;
      ASSERT_TRUE(is_chain_of_pairs(*plan)) << spec << ", lost " << bits;
      ASSERT_TRUE(stripe.is_served(*plan, {.shards = lost}, ~lost)) << spec << ", lost " << bits;
      ASSERT_LE(plan->reads.size(), std::min(layout.k(), 2 * lost.count()));
    }
  }
}

// The paper's c1 to c7 have the labels 1, 2, 4, 3, 5, 6 and 7. Only c3, c5 and c7 are alive.
TEST(EasyRepair, FollowsKuijperAndNappsExample) {
  const IndexSet alive = set_of({3, 4, 6});
  const auto plan =
      Planner(Layout::from_spec("simplex:k=3")).plan({.shards = first_indices(7) & ~alive}, alive);
  const Xor c1{0, 3, 4};
  const Xor c2{1, 4, 6};
  const Xor c4{2, 3, 6};
  const Xor c6{5, 3, 1};
  EXPECT_EQ(plan->chain, (std::vector{c1, c2, c4, c6}));
}

TEST(EasyRepair, ServesTheWidestSimplexCodeOverBuffersOfAnyLength) {
  const Planner planner(Layout::from_spec("simplex:k=8"));
  const Stripe stripe(planner.layout(), 20'011);
  std::mt19937 random(3);
  for (const std::size_t losses : {1, 2, 9, 127, 240}) {
    const IndexSet lost = random_subset(255, losses, random);
    const Selection wanted{.symbols = first_indices(losses > 100 ? 8 : 0), .shards = lost};
    const auto plan = planner.plan(wanted, ~lost);
    ASSERT_TRUE(plan && is_chain_of_pairs(*plan) && stripe.is_served(*plan, wanted, ~lost))
        << losses;
    EXPECT_LE(plan->reads.size(), std::min<std::size_t>(8, 2 * losses));
  }
}

TEST(EasyRepair, AChainThatUsesAValueBeforeItExistsIsRefused) {
  const std::vector<std::size_t> inputs{1, 2};
  const std::vector<std::size_t> outputs{3};
  EXPECT_THROW((void)Transform::of_chain(outputs, inputs, std::vector{Xor{3, 1, 4}}),
               std::out_of_range);
  EXPECT_THROW((void)Transform::of_chain(outputs, inputs, {}), std::out_of_range);
}

}  // namespace
}  // namespace mendfs::codec::test
