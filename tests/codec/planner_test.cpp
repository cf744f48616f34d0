#include "codec/planner.h"

#include <gtest/gtest.h>

#include <array>
#include <thread>

#include "codec/planning/memo.h"
#include "tests/codec/brute_force.h"
#include "tests/codec/stripe.h"

namespace mendfs::codec::test {
namespace {

constexpr std::array kSmallSpecs{
    "mirror:1",
    "mirror:4",
    "rs:4+3",
    "lrc:4+2+1",
    "lrc:6+2+2",
    "lrc:5+2+3",
    "tamo-barg:n=9,k=4,r=2",
    "tamo-barg:n=11,k=6,r=3",
    "tamo-barg:n=8,k=3,r=2,rho=3",
    "ledc:4@0-2/6@1-4",
    "ledc:3@1-2/6@0-3",
    "ledc:5@0-3/7@1-6",
};

/// What each set of shards determines, indexed by the set's bits.
std::vector<Selection> spans_of_all_subsets(const Layout& layout) {
  const Matrix generator = generator_of(layout);
  const std::size_t subsets = std::size_t{1} << layout.n();
  std::vector<std::size_t> rank(subsets);
  std::vector<Selection> spans(subsets);
  for (std::size_t subset = subsets; subset-- > 0;) {
    const Matrix columns = generator.with_columns(indices_of(subset));
    rank[subset] = columns.rank();
    for (std::size_t shard = 0; shard < layout.n(); ++shard) {
      spans[subset].shards[shard] = rank[subset | std::size_t{1} << shard] == rank[subset];
    }
    for (std::size_t symbol = 0; symbol < layout.k(); ++symbol) {
      const Matrix others = columns.with_rows(indices_of(first_indices(layout.k()).reset(symbol)));
      spans[subset].symbols[symbol] = others.rank() < rank[subset];
    }
  }
  return spans;
}

constexpr std::size_t kImpossible = 1000;

/// For each set of available shards, the cost of its cheapest subset that determines `wanted`.
std::vector<std::size_t> least_costs(const std::vector<Selection>& spans, const Selection& wanted,
                                     const IndexSet& in_hand) {
  std::vector<std::size_t> costs(spans.size(), kImpossible);
  for (std::size_t subset = 0; subset < spans.size(); ++subset) {
    const Selection& span = spans[subset];
    if ((wanted.symbols & ~span.symbols).none() && (wanted.shards & ~span.shards).none()) {
      costs[subset] = (IndexSet(subset) & ~in_hand).count();
    }
    for (std::size_t bit = 1; bit <= subset; bit <<= 1) {
      costs[subset] = std::min(costs[subset], costs[subset & ~bit]);
    }
  }
  return costs;
}

/// What `costs` become when a group that can serve the request must. Plain copies, and the repair
/// of one shard, stay as cheap as they can be.
std::vector<std::size_t> keeping_to_a_group(const std::vector<std::size_t>& costs,
                                            const Planner& planner, const Selection& wanted,
                                            const IndexSet& in_hand) {
  if (wanted.symbols.none() && wanted.shards.count() == 1) return costs;
  const Matrix generator = generator_of(planner.layout());
  const auto is_copied = [&](std::size_t symbol, const IndexSet& available) {
    return std::ranges::any_of(indices_of(available), [&](std::size_t shard) {
      const std::vector<Element> column = generator.with_columns({shard}).cells();
      return column[symbol] == 1 && std::ranges::count(column, 0) + 1 == std::ssize(column);
    });
  };
  std::vector<std::size_t> kept = costs;
  for (std::size_t bits = 0; bits < costs.size(); ++bits) {
    const IndexSet available(bits);
    if ((wanted.shards & ~available).none() &&
        std::ranges::all_of(indices_of(wanted.symbols),
                            [&](auto symbol) { return is_copied(symbol, available); })) {
      continue;
    }
    std::size_t local = kImpossible;
    for (const Layout::Group& group : planner.layout().groups()) {
      if ((in_hand & available & ~set_of(group)).any()) continue;
      local = std::min(local, costs[(available & set_of(group)).to_ulong()]);
    }
    if (local != kImpossible) kept[bits] = local;
  }
  return kept;
}

std::vector<std::size_t> reads_to_repair(const Planner& planner, const IndexSet& lost,
                                         const IndexSet& in_hand = {}) {
  return planner.plan({.shards = lost}, ~lost, in_hand)->reads;
}

TEST(Planner, EncodesVerbatimWhereItCanAndComputesTheRest) {
  for (const char* spec : kSmallSpecs) {
    SCOPED_TRACE(spec);
    const Planner planner(Layout::from_spec(spec));
    const Stripe stripe(planner.layout());
    const Encoding& encoding = planner.encoding();
    IndexSet covered = set_of(encoding.computed);
    EXPECT_EQ(stripe.apply(encoding.transform, {.symbols = first_indices(planner.layout().k())}),
              stripe.contents({.shards = covered}));
    for (std::size_t symbol = 0; symbol < planner.layout().k(); ++symbol) {
      const auto shard = encoding.verbatim.at(symbol);
      if (!shard) continue;
      EXPECT_EQ(stripe.contents({.shards = set_of({*shard})}),
                stripe.contents({.symbols = set_of({symbol})}));
      covered.flip(*shard);
    }
    EXPECT_EQ(covered, first_indices(planner.layout().n()));
  }
}

TEST(Planner, RecoversAllThatIsDeterminedUnderEveryErasurePattern) {
  for (const char* spec : kSmallSpecs) {
    const Planner planner(Layout::from_spec(spec));
    const Stripe stripe(planner.layout());
    const Selection data{.symbols = first_indices(planner.layout().k())};
    const std::vector<Selection> spans = spans_of_all_subsets(planner.layout());
    for (std::size_t available = 0; available < spans.size(); ++available) {
      SCOPED_TRACE(testing::Message() << spec << ", available " << available);
      const Selection& span = spans[available];
      ASSERT_TRUE(planner.derivable(available) == span);
      ASSERT_EQ(planner.decodable(available), span.symbols == data.symbols);
      ASSERT_EQ(planner.plan(data, available) != nullptr, span.symbols == data.symbols);
      const auto plan = planner.plan(span, available);
      ASSERT_TRUE(plan && stripe.is_served(*plan, span, available));
    }
  }
}

TEST(Planner, ReadsAsFewShardsAsBruteForceUnderEveryErasurePattern) {
  std::mt19937 random(8);
  for (const char* spec : kSmallSpecs) {
    const Planner planner(Layout::from_spec(spec));
    const Layout& layout = planner.layout();
    const Stripe stripe(layout);
    const std::vector<Selection> spans = spans_of_all_subsets(layout);
    for (std::size_t round = 0; round < 18; ++round) {
      const Selection wanted{random_subset(layout.k(), round % 3, random),
                             random_subset(layout.n(), round / 3 % 3, random)};
      const IndexSet in_hand = random_subset(layout.n(), round < 9 ? 0 : 1 + round % 5, random);
      std::vector<std::size_t> costs = least_costs(spans, wanted, in_hand);
      if (layout.spec().starts_with("ledc")) {
        costs = keeping_to_a_group(costs, planner, wanted, in_hand);
      }
      for (std::size_t available = 0; available < costs.size(); ++available) {
        const auto plan = planner.plan(wanted, available, in_hand);
        ASSERT_EQ(plan ? (set_of(plan->reads) & ~in_hand).count() : kImpossible, costs[available])
            << spec << ", round " << round << ", available " << available;
        ASSERT_TRUE(!plan || stripe.is_served(*plan, wanted, available));
      }
    }
  }
}

TEST(Planner, RepairsOneLossFromExactlyItsLocalityEvenWithoutGroupsAsHints) {
  for (const char* spec : kSmallSpecs) {
    const Layout layout = Layout::from_spec(spec);
    if (layout.distance() == 1) continue;
    const Matrix generator = generator_of(layout);
    const Planner hinted(layout);
    const Planner unhinted(Layout(spec, layout.k(), generator.cells(), {}, layout.distance()));
    for (std::size_t shard = 0; shard < layout.n(); ++shard) {
      const std::size_t locality = locality_of(generator, shard);
      EXPECT_EQ(reads_to_repair(hinted, set_of({shard})).size(), locality) << spec;
      EXPECT_EQ(reads_to_repair(unhinted, set_of({shard})).size(), locality) << spec;
    }
  }
}

TEST(Planner, ServesALostShardOfAGroupFromInsideIt) {
  for (const char* spec :
       {"lrc:6+2+2", "lrc:12+2+2", "lrc:9+3+3", "tamo-barg:n=15,k=10,r=4",
        "tamo-barg:n=15,k=6,r=3,rho=3", "ledc:5@0-3/7@1-6", "ledc:3@0-1/4@2-4"}) {
    const Planner planner(Layout::from_spec(spec));
    for (const Layout::Group& group : planner.layout().groups()) {
      for (const std::size_t shard : group) {
        EXPECT_TRUE(std::ranges::includes(group, reads_to_repair(planner, set_of({shard}))))
            << spec << ", shard " << shard;
      }
    }
  }
}

TEST(Planner, ServesALostSharedSymbolFromTheCheaperOfItsGroups) {
  const Planner planner(Layout::from_spec("ledc:4@0-2/6@1-4"));
  const auto& groups = planner.layout().groups();
  const std::size_t host = planner.encoding().verbatim[1].value();
  ASSERT_TRUE(set_of(groups[1])[host]);
  const auto from_smaller = reads_to_repair(planner, set_of({host}));
  EXPECT_LE(from_smaller.size(), 3U);
  EXPECT_TRUE(std::ranges::includes(groups[0], from_smaller));
}

TEST(Planner, CopiesWhatIsThere) {
  for (const char* spec : kSmallSpecs) {
    const Planner planner(Layout::from_spec(spec));
    const auto expect_copy = [&](const Selection& wanted, std::size_t shard) {
      const auto plan = planner.plan(wanted, first_indices(planner.layout().n()));
      ASSERT_EQ(plan->reads, std::vector{shard}) << spec;
      EXPECT_EQ(plan->transform.coefficient(0, 0), 1) << spec;
    };
    for (std::size_t shard = 0; shard < planner.layout().n(); ++shard) {
      expect_copy({.shards = set_of({shard})}, shard);
    }
    for (std::size_t symbol = 0; symbol < planner.layout().k(); ++symbol) {
      const auto shard = planner.encoding().verbatim[symbol];
      if (shard) expect_copy({.symbols = set_of({symbol})}, *shard);
    }
  }
}

TEST(Planner, LeavesTheGroupOnlyWhenShardsInHandMakeThatCheaper) {
  const Planner planner(Layout::from_spec("lrc:6+2+2"));
  const IndexSet lost = set_of({0});
  const std::vector<std::size_t> local{1, 2, 6};
  EXPECT_EQ(reads_to_repair(planner, lost, set_of({3, 4, 5})), local);
  EXPECT_EQ(reads_to_repair(planner, lost, ~lost), local);
  EXPECT_EQ(reads_to_repair(planner, lost, set_of({3, 4, 5, 8})),
            (std::vector<std::size_t>{1, 2, 3, 4, 5, 8}));
}

TEST(Planner, ChecksEveryParityEquationAmongTheAvailableShards) {
  for (const char* spec : kSmallSpecs) {
    const Planner planner(Layout::from_spec(spec));
    const Stripe stripe(planner.layout());
    const Matrix generator = generator_of(planner.layout());
    for (std::size_t bits = 0; bits < std::size_t{1} << planner.layout().n(); ++bits) {
      const IndexSet available(bits);
      const auto plan = planner.check(available);
      const IndexSet redundant = plan->yields.shards;
      ASSERT_EQ(redundant & available, redundant);
      ASSERT_EQ(redundant.count(), available.count() - rank_of(generator, available));
      ASSERT_TRUE(stripe.is_served(*plan, {.shards = redundant}, available & ~redundant));
    }
  }
}

TEST(Planner, KnowsTheExactMarginUnderEveryErasurePattern) {
  for (const char* spec : kSmallSpecs) {
    const Planner planner(Layout::from_spec(spec));
    const Matrix generator = generator_of(planner.layout());
    std::vector<std::size_t> losses_to_fail(std::size_t{1} << planner.layout().n());
    for (std::size_t available = 0; available < losses_to_fail.size(); ++available) {
      if (rank_of(generator, available) < generator.rows()) {
        ASSERT_EQ(planner.margin(available), std::nullopt);
        continue;
      }
      std::size_t margin = kImpossible;
      for (const std::size_t shard : indices_of(available)) {
        margin = std::min(margin, losses_to_fail[available ^ std::size_t{1} << shard]);
      }
      losses_to_fail[available] = margin + 1;
      ASSERT_EQ(planner.margin(available), margin) << spec << ", available " << available;
    }
  }
}

TEST(Planner, SurvivesTheFullDistanceOfTheWidestLayouts) {
  std::mt19937 random(9);
  for (const char* spec : {"mirror:256", "rs:128+128", "lrc:200+20+36", "tamo-barg:n=256,k=128,r=7",
                           "tamo-barg:n=256,k=100,r=1", "ledc:128@0-119/128@100-199"}) {
    SCOPED_TRACE(spec);
    const Planner planner(Layout::from_spec(spec));
    const Layout& layout = planner.layout();
    const Stripe stripe(layout);
    const IndexSet lost = random_subset(layout.n(), layout.distance() - 1, random);
    for (const Selection& wanted : {Selection{.shards = lost},
                                    {.symbols = set_of({0})},
                                    {.symbols = first_indices(layout.k())}}) {
      const auto plan = planner.plan(wanted, ~lost);
      ASSERT_TRUE(plan && stripe.is_served(*plan, wanted, ~lost));
    }
    EXPECT_TRUE(planner.margin(~lost).has_value());
    EXPECT_EQ(planner.margin(~IndexSet{}), layout.distance() - 1);
  }
}

TEST(Planner, StaysLocalForScatteredLossesInTheWidestLayouts) {
  for (const char* spec : {"lrc:200+20+36", "lrc:238+16+2", "tamo-barg:n=256,k=128,r=7"}) {
    const Planner planner(Layout::from_spec(spec));
    const auto& groups = planner.layout().groups();
    IndexSet lost;
    std::size_t local_reads = 0;
    for (const Layout::Group& group : {groups.back(), groups[7], groups[0]}) {
      lost.set(group[1]);
      local_reads += group.size() - 1;
      EXPECT_LE(reads_to_repair(planner, lost).size(), local_reads) << spec;
    }
  }
}

TEST(Planner, RefusesToPlanForWhatTheLayoutLacks) {
  const Planner planner(Layout::from_spec("rs:4+2"));
  EXPECT_THROW((void)planner.plan({.symbols = set_of({4})}, ~IndexSet{}), std::out_of_range);
  EXPECT_THROW((void)planner.plan({.shards = set_of({6})}, ~IndexSet{}), std::out_of_range);
}

TEST(Planner, GivesEveryThreadTheSameCachedPlan) {
  const Planner planner(Layout::from_spec("lrc:8+2+2"));
  const Selection data{.symbols = first_indices(8)};
  std::array<std::vector<std::shared_ptr<const Plan>>, 4> seen;
  {
    std::vector<std::jthread> threads;
    threads.reserve(seen.size());
    for (auto& plans : seen) {
      threads.emplace_back([&] {
        for (std::size_t lost = 0; lost < 1024; ++lost) {
          plans.push_back(planner.plan(data, ~IndexSet(lost)));
        }
      });
    }
  }
  ASSERT_NE(seen[0].front(), nullptr);
  for (const auto& plans : seen) EXPECT_TRUE(plans == seen[0]);
}

TEST(Memo, ForgetsTheOldestResultWhenFull) {
  Memo<int, int> memo(2);
  int computations = 0;
  const auto get = [&](int key) { return memo.get(key, [&] { return ++computations; }); };
  EXPECT_EQ((std::array{get(1), get(2), get(1), get(3), get(2), get(1)}),
            (std::array{1, 2, 1, 3, 2, 4}));
}

}  // namespace
}  // namespace mendfs::codec::test
