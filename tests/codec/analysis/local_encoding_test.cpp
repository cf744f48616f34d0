#include <gtest/gtest.h>

#include <random>

#include "codec/analysis/recoverability.h"
#include "codec/spec/spec.h"
#include "tests/codec/brute_force.h"

namespace mendfs::codec::test {
namespace {

TEST(LedcRecoverability, IsJudgedAgainstCodesWhoseGroupsHoldTheSameSymbols) {
  const Budget budget(std::size_t{1} << 26);
  EXPECT_EQ(recoverability(construct("ledc:3@0-1/4@2-4").code, budget).verdict,
            Recoverability::kYes);

  const Code code = construct("ledc:5@0-3/6@2-6/5@5-8").code;
  const Recoverability found = recoverability(code, budget);
  ASSERT_EQ(found.verdict, Recoverability::kNo);
  const IndexSet alive = first_indices(16) & ~found.witness;
  EXPECT_LT(rank_of(code.generator, alive), 9U);

  Matrix rival(Field::bytes(), 9, 16);
  std::mt19937 random(1);
  const std::vector<Layout::Group> symbols{index_range(0, 4), index_range(2, 5), index_range(5, 4)};
  for (std::size_t group = 0; group < symbols.size(); ++group) {
    for (const std::size_t shard : code.groups[group]) {
      for (const std::size_t symbol : symbols[group]) {
        rival(symbol, shard) = static_cast<Element>(1 + random() % 255);
      }
    }
  }
  EXPECT_EQ(rank_of(rival, alive), 9U);
}

}  // namespace
}  // namespace mendfs::codec::test
