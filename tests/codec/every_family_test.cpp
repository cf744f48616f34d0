#include <gtest/gtest.h>

#include "codec/analysis/locality.h"
#include "codec/families/registry.h"
#include "codec/spec/spec.h"
#include "tests/codec/brute_force.h"
#include "tests/codec/stripe.h"

namespace mendfs::codec::test {
namespace {

class EveryFamily : public testing::TestWithParam<std::size_t> {
 protected:
  [[nodiscard]] static std::vector<Layout> examples() {
    std::vector<Layout> layouts;
    for (const auto spec : families()[GetParam()].examples) {
      layouts.push_back(Layout::from_spec(spec));
    }
    std::ranges::stable_sort(layouts, {}, &Layout::n);
    return layouts;
  }

  /// The narrowest example, and any other with up to twelve shards.
  [[nodiscard]] static std::vector<Layout> small_examples() {
    std::vector<Layout> layouts = examples();
    layouts.erase(std::remove_if(layouts.begin() + 1, layouts.end(),
                                 [](const Layout& layout) { return layout.n() > 12; }),
                  layouts.end());
    return layouts;
  }
};

TEST_P(EveryFamily, DecodesRealBytesExactlyWhenTheSurvivorsHaveFullRank) {
  for (const Layout& layout : small_examples()) {
    ASSERT_LE(layout.n(), 16U) << layout.spec();
    const Planner planner(layout);
    const Stripe stripe(layout);
    const Matrix generator = generator_of(layout);
    const Selection data{.symbols = first_indices(layout.k())};
    for (std::size_t bits = 0; bits < std::size_t{1} << layout.n(); ++bits) {
      const IndexSet alive(bits);
      const bool has_full_rank =
          alive.count() >= layout.k() && rank_of(generator, alive) == layout.k();
      const auto plan = planner.plan(data, alive);
      ASSERT_EQ(plan != nullptr, has_full_rank) << layout.spec() << ", alive " << bits;
      ASSERT_TRUE(!plan || stripe.is_served(*plan, data, alive))
          << layout.spec() << ", alive " << bits;
      ASSERT_TRUE(plan || layout.n() - alive.count() >= layout.distance()) << layout.spec();
    }
  }
}

TEST_P(EveryFamily, RepairsOneLossFromNoMoreShardsThanItsLocality) {
  for (const Layout& layout : examples()) {
    const Planner planner(layout);
    const Stripe stripe(layout);
    const Matrix generator = generator_of(layout);
    for (std::size_t shard = 0; shard < layout.n(); ++shard) {
      const IndexSet lost = set_of({shard});
      const auto plan = planner.plan({.shards = lost}, ~lost);
      ASSERT_TRUE(plan && stripe.is_served(*plan, {.shards = lost}, ~lost)) << layout.spec();
      for (const Layout::Group& group : layout.groups()) {
        if (!set_of(group)[shard]) continue;
        EXPECT_LE(plan->reads.size(), rank_of(generator, set_of(group))) << layout.spec();
      }
      if (layout.n() > 12 && layout.spec() != small_examples().front().spec()) continue;
      EXPECT_EQ(plan->reads.size(), locality_of(generator, shard)) << layout.spec();
    }
  }
}

TEST(WideLayouts, RepairAShardThatIsInNoGroupFromNoMoreShardsThanTheLocalityShown) {
  for (const char* spec : {"lrc:24+4+4", "cyclic:n=63,zeros=1,5,11,13,q=2"}) {
    const NamedCode named = construct(spec);
    const Planner planner(named.layout());
    const std::size_t last = planner.layout().n() - 1;
    const IndexSet lost = set_of({last});
    EXPECT_LE(planner.plan({.shards = lost}, ~lost)->reads.size(),
              localities(named.code, Budget(kRepairSetSearch))[last]->upper)
        << spec;
  }
}

INSTANTIATE_TEST_SUITE_P(Listed, EveryFamily, testing::Range<std::size_t>(0, families().size()),
                         [](const auto& instance) {
                           std::string name(families()[instance.param].name);
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

}  // namespace
}  // namespace mendfs::codec::test
