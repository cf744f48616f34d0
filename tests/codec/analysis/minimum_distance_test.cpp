#include "codec/analysis/minimum_distance.h"

#include <gtest/gtest.h>

#include "codec/spec/spec.h"
#include "tests/codec/analysis/random_codes.h"
#include "tests/codec/brute_force.h"

namespace mendfs::codec::test {
namespace {

TEST(MinimumDistance, IsWhatBruteForceFinds) {
  for (const Code& code : small_random_codes(400, 13)) {
    const Interval distance = minimum_distance(code, Budget(Budget::kQuick));
    ASSERT_TRUE(distance.is_exact());
    ASSERT_TRUE(has_distance(code.generator, distance.lower));
  }
}

TEST(MinimumDistance, EnclosesTheTruthWhereverTheBudgetRunsOut) {
  std::size_t open = 0;
  for (const Code& code : small_random_codes(400, 20)) {
    const std::size_t truth = minimum_distance(code, Budget(16 * Budget::kQuick)).upper;
    for (std::size_t cells = 1; cells < 1'000'000; cells *= 3) {
      const Interval distance = minimum_distance(code, Budget(cells));
      ASSERT_LE(distance.lower, truth);
      ASSERT_GE(distance.upper, truth);
      if (distance.lower > 1 && !distance.is_exact()) ++open;
    }
  }
  EXPECT_GT(open, 10U);
}

TEST(MinimumDistance, OfTheGolayCodeIsSeven) {
  Matrix generator(Field::bytes(), 12, 23);
  for (std::size_t row = 0; row < 12; ++row) {
    for (std::size_t power = 0; power < 12; ++power) {
      generator(row, row + power) = (0xc75 >> power) & 1;
    }
  }
  EXPECT_EQ(minimum_distance(bare_code(generator), Budget(Budget::kQuick)), (Interval{7, 7}));
}

TEST(MinimumDistance, BelievesALightWordOnlyIfItIsACodeword) {
  // The first two rows of a random code differ in 20 places, which no brief search would notice.
  std::mt19937 random(2);
  Code code = bare_code(Matrix(Field::bytes(), 60, 120));
  for (std::size_t row = 0; row < 60; ++row) {
    for (Element& cell : code.generator.row(row)) cell = static_cast<Element>(random());
  }
  code.light_word.resize(120);
  for (std::size_t shard = 0; shard < 120; ++shard) {
    code.light_word[shard] = shard % 6 == 0 ? 1 : 0;
    code.generator(1, shard) = code.generator(0, shard) ^ code.light_word[shard];
  }
  EXPECT_EQ(minimum_distance(code, Budget(0)).upper, 20U);

  code.light_word[0] = 0;
  EXPECT_GT(minimum_distance(code, Budget(0)).upper, 20U);
  for (const std::size_t length : {1, 120}) {
    code.light_word.assign(length, 0);
    EXPECT_GT(minimum_distance(code, Budget(0)).upper, 20U);
  }
}

TEST(MinimumDistance, MeetsTheSingletonTypeBoundOfAWideCodeFromItsGroups) {
  const Code code = construct("tamo-barg:n=255,k=160,r=4").code;
  EXPECT_EQ(minimum_distance({code.generator, code.groups, code.distance}, Budget(0)),
            (Interval{57, 57}));
}

}  // namespace
}  // namespace mendfs::codec::test
