#include "codec/analysis/locality.h"

#include <gtest/gtest.h>

#include "codec/analysis/availability.h"
#include "tests/codec/analysis/random_codes.h"
#include "tests/codec/brute_force.h"

namespace mendfs::codec::test {
namespace {

/// The most disjoint sets, from `first` on, that avoid `used`.
std::size_t disjoint_among(const std::vector<IndexSet>& sets, std::size_t first, IndexSet used) {
  std::size_t most = 0;
  for (std::size_t i = first; i < sets.size(); ++i) {
    if ((sets[i] & used).any()) continue;
    most = std::max(most, 1 + disjoint_among(sets, i + 1, used | sets[i]));
  }
  return most;
}

std::size_t availability_by_definition(const Matrix& generator, std::size_t size) {
  std::size_t worst = generator.columns();
  for (std::size_t shard = 0; shard < generator.columns(); ++shard) {
    if (rank_of(generator, set_of({shard})) == 0) continue;
    std::vector<IndexSet> sets;
    const auto keep_if_it_repairs = [&](const IndexSet& reads) {
      if (determines(generator, reads, shard)) sets.push_back(reads);
      return true;
    };
    for (std::size_t reads = 1; reads <= size; ++reads) {
      count_subsets(first_indices(generator.columns()).reset(shard), reads, keep_if_it_repairs);
    }
    worst = std::min(worst, disjoint_among(sets, 0, {}));
  }
  return worst;
}

TEST(Locality, IsWhatBruteForceFindsOrEnclosesItOnASmallBudget) {
  std::size_t beyond_repair = 0;
  for (const Code& code : small_random_codes(150, 11)) {
    const Localities exact = localities(code, Budget(Budget::kQuick));
    const Localities rough = localities(code, Budget(20'000));
    for (std::size_t shard = 0; shard < exact.size(); ++shard) {
      const std::size_t truth = locality_of(code.generator, shard);
      if (truth == exact.size()) {
        ASSERT_FALSE(exact[shard] || rough[shard] || worst_of(exact));
        ++beyond_repair;
        continue;
      }
      ASSERT_EQ(exact[shard], (Interval{truth, truth}));
      ASSERT_LE(rough[shard].value().lower, truth);
      ASSERT_GE(rough[shard].value().upper, truth);
    }
  }
  EXPECT_GT(beyond_repair, 0U);
}

TEST(Availability, IsWhatBruteForceFindsOrEnclosesItOnASmallBudget) {
  std::size_t several = 0;
  for (const Code& code : small_random_codes(150, 10)) {
    const Localities shards = localities(code, Budget(Budget::kQuick));
    for (std::size_t size = 1; size <= 4; ++size) {
      const std::size_t truth = availability_by_definition(code.generator, size);
      ASSERT_EQ(availability(code, shards, size, Budget(Budget::kQuick)), (Interval{truth, truth}));
      const Interval rough = availability(code, localities(code, Budget(0)), size, Budget(20'000));
      ASSERT_LE(rough.lower, truth);
      ASSERT_GE(rough.upper, truth);
      if (truth > 1) ++several;
    }
  }
  EXPECT_GT(several, 30U);
}

}  // namespace
}  // namespace mendfs::codec::test
