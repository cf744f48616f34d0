#include <fmt/core.h>
#include <gtest/gtest.h>

#include <array>
#include <random>
#include <string>

#include "codec/families/ledc.h"
#include "codec/planner.h"
#include "tests/codec/families/code_checks.h"

namespace mendfs::codec::test {
namespace {

/// The bound d_max of Dau, Kiah, Song and Yuen, given the shards that may depend on each symbol.
std::size_t largest_possible_distance(const std::vector<IndexSet>& reach) {
  std::size_t least = kMaxShards;
  for (unsigned long chosen = 1; chosen < 1UL << reach.size(); ++chosen) {
    IndexSet shards;
    for (const std::size_t symbol : indices_of(chosen)) shards |= reach[symbol];
    least = std::min(least, shards.count() + 1 - IndexSet(chosen).count());
  }
  return least;
}

/// Two groups, by their private symbols, shared symbols and parities.
struct Overlap {
  std::size_t own1, own2, shared, parities1, parities2;

  [[nodiscard]] LedcGroup first() const {
    return {own1 + shared + parities1, first_indices(own1 + shared)};
  }
  [[nodiscard]] LedcGroup second() const {
    return {own2 + shared + parities2, first_indices(own2 + shared) << own1};
  }
  [[nodiscard]] Code code(const Field& field = Field::bytes()) const {
    return two_group_ledc(field, first(), second());
  }

  /// d_max, if the groups hold their private symbols, and so many shared ones, verbatim.
  [[nodiscard]] std::size_t bound(std::size_t hosted1 = 0, std::size_t hosted2 = 0) const {
    const IndexSet shards1 = first_indices(first().shards);
    const IndexSet shards2 = first_indices(second().shards) << first().shards;
    std::vector<IndexSet> reach(own1, shards1);
    reach.insert(reach.end(), shared, shards1 | shards2);
    reach.insert(reach.end(), own2, shards2);
    for (std::size_t i = 0; i < hosted1 + hosted2; ++i) {
      const std::size_t host = i < hosted1 ? i : first().shards + i - hosted1;
      for (std::size_t symbol = 0; symbol < reach.size(); ++symbol) {
        reach[symbol][host] = symbol == own1 + i;
      }
    }
    return largest_possible_distance(reach);
  }

  [[nodiscard]] std::size_t most_verbatim_at_no_cost() const {
    std::size_t most = 0;
    for (std::size_t hosted1 = 0; hosted1 <= shared; ++hosted1) {
      for (std::size_t hosted2 = 0; hosted1 + hosted2 <= shared; ++hosted2) {
        if (bound(hosted1, hosted2) == bound()) most = std::max(most, hosted1 + hosted2);
      }
    }
    return own1 + own2 + most;
  }
};

/// Whether the shards depend on the group's symbols, and on no others.
bool is_encoded_locally(const Matrix& local, const LedcGroup& group) {
  const Matrix foreign = local.with_rows(indices_of(first_indices(local.rows()) & ~group.symbols));
  return foreign.rank() == 0 && local.rank() == group.symbols.count();
}

TEST(Ledc, EverySmallStructureIsLocalReachesTheBoundAndIsAsVerbatimAsThatAllows) {
  for (std::size_t i = 0; i < std::size_t{3} * 3 * 5 * 4 * 4; ++i) {
    const Overlap overlap{i % 3, i / 3 % 3, i / 9 % 5, i / 45 % 4, i / 180};
    const std::array groups{overlap.first(), overlap.second()};
    if (groups[0].symbols.none() || groups[1].symbols.none()) continue;
    SCOPED_TRACE(fmt::format("own {} and {}, shared {}, parities {} and {}", overlap.own1,
                             overlap.own2, overlap.shared, overlap.parities1, overlap.parities2));
    const Code code = overlap.code();
    ASSERT_EQ(code.distance, overlap.bound());
    ASSERT_TRUE(survives_its_distance(code));
    ASSERT_EQ(verbatim_symbols(code), overlap.most_verbatim_at_no_cost());
    for (std::size_t g = 0; g < groups.size(); ++g) {
      const Matrix local = code.generator.with_columns(code.groups[g]);
      ASSERT_TRUE(is_encoded_locally(local, groups[g]));
      ASSERT_EQ(fatal_patterns(local, groups[g].shards - groups[g].symbols.count()), 0U);
    }
  }
}

TEST(Ledc, ReproducesThePublishedCodeOverF13) {
  const Field field = Field::prime(13, 2);
  Matrix generator = Overlap{1, 3, 3, 1, 1}.code(field).generator;
  EXPECT_EQ(fatal_patterns(generator, 4), 0U);
  EXPECT_EQ(fatal_patterns(generator, 5), 792U - 724U);
  EXPECT_EQ(worst_locality(generator), 5U);
  std::ranges::copy(Word{0, 12, 2, 5, 7, 0, 0, 0, 0, 0, 8, 5}, generator.append_row().begin());
  EXPECT_EQ(generator.rank(), 7U);
}

TEST(Ledc, HasTheKnownFiguresOnThePublishedStructures) {
  const auto expect = [](const Overlap& overlap, std::size_t distance, std::size_t locality,
                         std::size_t verbatim) {
    const Code code = overlap.code();
    EXPECT_TRUE(has_distance(code.generator, distance));
    EXPECT_EQ(worst_locality(code.generator), locality);
    EXPECT_EQ(verbatim_symbols(code), verbatim);
  };
  expect({1, 2, 2, 1, 2}, 4, 4, 4);
  expect({1, 1, 3, 1, 1}, 5, 4, 2);
  expect({1, 3, 3, 1, 1}, 5, 6, 4);
}

TEST(Ledc, TakesSymbolsInAnyArrangement) {
  const Layout layout = Layout::from_spec("ledc:7@0,2,4-6/6@1-4");
  const Matrix generator = generator_of(layout);
  EXPECT_EQ(layout.distance(), 5U);
  EXPECT_TRUE(has_distance(generator, 5));
  EXPECT_TRUE(is_encoded_locally(generator.with_columns(layout.groups()[0]), {7, 0b1110101}));
  EXPECT_TRUE(is_encoded_locally(generator.with_columns(layout.groups()[1]), {6, 0b0011110}));
}

TEST(Ledc, ReachesTheBoundUpToTheWidestLayouts) {
  for (const Overlap overlap :
       {Overlap{4, 4, 6, 4, 4}, {60, 50, 60, 10, 16}, {50, 60, 60, 16, 10}, {90, 90, 2, 6, 66}}) {
    const Code code = overlap.code();
    EXPECT_EQ(code.distance, 1 + overlap.shared + std::min(overlap.parities1, overlap.parities2));
    EXPECT_TRUE(survives_its_distance(code));
    EXPECT_TRUE(is_encoded_locally(code.generator.with_columns(code.groups[0]), overlap.first()));
    EXPECT_TRUE(is_encoded_locally(code.generator.with_columns(code.groups[1]), overlap.second()));
  }
}

}  // namespace
}  // namespace mendfs::codec::test
