#include "codec/analysis/recoverability.h"

#include <gtest/gtest.h>

#include <random>

#include "codec/spec/spec.h"
#include "tests/codec/brute_force.h"

namespace mendfs::codec::test {
namespace {

/// A pattern is allowed if the survivors would have rank k, were each group's rank the only limit.
bool groups_allow(const Code& code, const IndexSet& lost) {
  IndexSet alive = first_indices(code.generator.columns()) & ~lost;
  std::size_t rank = 0;
  for (const Layout::Group& group : code.groups) {
    rank += std::min((alive & set_of(group)).count(), rank_of(code.generator, set_of(group)));
    alive &= ~set_of(group);
  }
  return rank + alive.count() >= code.generator.rows();
}

bool refutes(const Code& code, const IndexSet& lost) {
  const IndexSet alive = first_indices(code.generator.columns()) & ~lost;
  return groups_allow(code, lost) && rank_of(code.generator, alive) < code.generator.rows();
}

/// Up to three groups with one or two random checks each, and up to two checks on all shards.
Code random_grouped_code(std::mt19937& random) {
  static const Field small(2, 0x13);
  const Field& field = random() % 2 == 0 ? small : Field::bytes();
  const std::size_t grouped = 9 + random() % 2;
  const std::size_t n = grouped + random() % 3;
  const std::vector<Layout::Group> groups = even_groups(grouped, 1 + random() % 3);
  Matrix checks(field, 0, n);
  const auto add_checks = [&](const Layout::Group& shards, std::size_t count) {
    for (; count > 0; --count) {
      const std::span<Element> check = checks.append_row();
      for (const std::size_t shard : shards) check[shard] = Element(random() % field.order());
    }
  };
  for (const Layout::Group& group : groups) add_checks(group, 1 + random() % 2);
  add_checks(index_range(0, n), random() % 3);
  return {checks.null_space(), groups, 1};
}

TEST(Recoverability, AgreesWithTryingEveryPattern) {
  std::mt19937 random(3);
  std::size_t maximal = 0;
  for (int round = 0; round < 300; ++round) {
    const Code code = random_grouped_code(random);
    const std::size_t n = code.generator.columns();
    const auto is_witness = [&](const IndexSet& lost) { return refutes(code, lost); };
    const bool is_maximal =
        count_subsets(first_indices(n), n - code.generator.rows(), is_witness, 1) == 0;
    const Recoverability exact = recoverability(code, Budget(Budget::kQuick));
    const Recoverability rough = recoverability(code, Budget(0));
    ASSERT_EQ(exact.verdict, is_maximal ? Recoverability::kYes : Recoverability::kNo);
    ASSERT_TRUE(is_maximal || is_witness(exact.witness));
    ASSERT_TRUE(rough.verdict == Recoverability::kYesInSamples || is_witness(rough.witness));
    if (is_maximal) ++maximal;
  }
  EXPECT_GT(maximal, 50U);
  EXPECT_LT(maximal, 250U);
}

TEST(Recoverability, GivesTheKnownVerdicts) {
  const auto verdict = [](std::string_view spec) {
    return recoverability(construct(spec).code, Budget(Budget::kQuick)).verdict;
  };
  for (const char* spec : {"mirror:3", "rs:200+55", "lrc:6+2+2", "lrc:12+2+2", "lrc:20+4+2",
                           "tamo-barg:n=9,k=4,r=2", "tamo-barg:n=15,k=10,r=4"}) {
    EXPECT_EQ(verdict(spec), Recoverability::kYes) << spec;
  }
  for (const char* spec :
       {"tamo-barg:n=12,k=6,r=3", "tamo-barg:n=15,k=8,r=4", "tamo-barg:n=255,k=160,r=4"}) {
    EXPECT_EQ(verdict(spec), Recoverability::kNo) << spec;
  }
}

TEST(Recoverability, DoesNotApplyToGroupsThatOverlap) {
  const std::vector<Element> cells{1, 0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 0, 1, 0, 1};
  const Code code{Matrix(Field::bytes(), 3, 5, cells), {{0, 1, 3}, {1, 2, 4}}, 2};
  EXPECT_EQ(recoverability(code, Budget(Budget::kQuick)).verdict, Recoverability::kNotApplicable);
}

}  // namespace
}  // namespace mendfs::codec::test
