#include "codec/analysis/word_search.h"

#include <gtest/gtest.h>

#include <unordered_set>

#include "codec/algebra/weight.h"
#include "tests/codec/analysis/random_codes.h"
#include "tests/codec/brute_force.h"

namespace mendfs::codec::test {
namespace {

/// The supports of the minimal words are the least dependent sets of the checks' columns.
bool is_minimal_support(const Matrix& checks, const IndexSet& places) {
  const Matrix words = checks.with_columns(indices_of(places)).null_space();
  return words.rows() == 1 && nonzero_places(words.row(0)).count() == places.count();
}

TEST(WordSearch, OffersEveryMinimalWordBelowTheWeightThatItReturns) {
  std::size_t round = 0;
  std::size_t cut_short = 0;
  for (const Code& code : small_random_codes(300, 12)) {
    const std::size_t n = code.generator.columns();
    const std::size_t heaviest = 1 + ++round % n;
    std::unordered_set<IndexSet> offered;
    const auto take = [&](const IndexSet& support) {
      EXPECT_LE(support.count(), heaviest);
      EXPECT_LT(rank_of(code.generator, first_indices(n) & ~support), code.generator.rows());
      offered.insert(support);
      return heaviest;
    };
    Budget budget(round % 5 < 2 ? 30'000 : Budget::kQuick);
    const std::size_t unseen = search_words(code.generator, {}, 1, {heaviest, take}, budget);
    if (unseen <= heaviest) ++cut_short;

    const Matrix checks = code.generator.null_space();
    const auto is_missed = [&](const IndexSet& places) {
      return !offered.contains(places) && is_minimal_support(checks, places);
    };
    for (std::size_t weight = 1; weight < unseen; ++weight) {
      ASSERT_EQ(count_subsets(first_indices(n), weight, is_missed), 0U) << round;
    }
  }
  EXPECT_GT(cut_short, 5U);
  EXPECT_LT(cut_short, 120U);
}

}  // namespace
}  // namespace mendfs::codec::test
