#include "codec/analysis/survival.h"

#include <gtest/gtest.h>

#include <cmath>

#include "codec/spec/spec.h"
#include "tests/codec/analysis/random_codes.h"
#include "tests/codec/brute_force.h"

namespace mendfs::codec::test {
namespace {

TEST(Survival, CountsWhatBruteForceCounts) {
  for (const Code& code : small_random_codes(200, 10)) {
    const std::vector<Survival> table = survival(code, Budget(Budget::kQuick));
    ASSERT_EQ(table.size(), code.generator.columns() - code.generator.rows() + 1);
    for (std::size_t losses = 1; losses < table.size(); ++losses) {
      const Survival& entry = table[losses];
      ASSERT_TRUE(entry.is_exact);
      ASSERT_EQ(entry.patterns - entry.decoded, fatal_patterns(code.generator, losses));
      ASSERT_EQ(entry.share, double(entry.decoded) / double(entry.patterns));
    }
  }
}

TEST(Survival, SamplesCloseToTheCountWhenItCannotCount) {
  std::size_t sampled = 0;
  for (const Code& code : small_random_codes(60, 12)) {
    const std::vector<Survival> exact = survival(code, Budget(Budget::kQuick));
    const std::vector<Survival> rough = survival(code, Budget(0));
    ASSERT_EQ(rough.size(), exact.size());
    for (std::size_t losses = 0; losses < exact.size(); ++losses) {
      if (!rough[losses].is_exact) ++sampled;
      const double share = exact[losses].share;
      const double deviation = rough[losses].is_exact ? 0 : std::sqrt(share * (1 - share) / 400);
      EXPECT_NEAR(rough[losses].share, share, 4 * deviation);
    }
  }
  EXPECT_GT(sampled, 50U);
}

TEST(Survival, NeedsNoWorkForAnMdsCode) {
  const std::vector<Survival> table = survival(construct("rs:200+55").code, Budget(0));
  ASSERT_EQ(table.size(), 56U);
  EXPECT_TRUE(table.back().is_exact);
  EXPECT_EQ(table.back().share, 1);
}

TEST(Survival, KeepsAShareBelowOneHoweverRareTheFatalPatternsAre) {
  // Two symbols with 100 copies each: two of about 10^59 patterns are fatal.
  Matrix generator(Field::bytes(), 2, 200);
  for (std::size_t shard = 0; shard < 200; ++shard) generator(shard % 2, shard) = 1;
  const std::vector<Survival> table = survival(bare_code(generator), Budget(Budget::kQuick));
  EXPECT_EQ(table[99].share, 1);
  EXPECT_TRUE(table[100].is_exact);
  EXPECT_LT(table[100].share, 1);
}

TEST(Survival, FindsThatAzureDecodes1568Of1820PatternsOfFourLosses) {
  const Survival entry = survival(construct("lrc:12+2+2").code, Budget(Budget::kQuick))[4];
  EXPECT_EQ(entry.decoded, 1568U);
  EXPECT_EQ(entry.patterns, 1820U);
}

}  // namespace
}  // namespace mendfs::codec::test
