#include "codec/families/simplex.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

/// The shards that one round of two-shard XORs adds to `alive`.
IndexSet easy_repairs(const IndexSet& alive) {
  const std::vector<std::size_t> shards = indices_of(alive);
  IndexSet repaired;
  for (const std::size_t a : shards) {
    for (const std::size_t b : shards) {
      if (a < b) repaired.set(((a + 1) ^ (b + 1)) - 1);
    }
  }
  return repaired & ~alive;
}

TEST(Simplex, ReproducesThePublishedMatrices) {
  const Matrix::Indices published_order{0, 1, 3, 2, 4, 5, 6};
  const Matrix generator = generator_for("simplex:k=3").with_columns(published_order);
  EXPECT_EQ(generator.cells(), (Word{1, 0, 0, 1, 1, 0, 1,  //
                                     0, 1, 0, 1, 0, 1, 1,  //
                                     0, 0, 1, 0, 1, 1, 1}));
  EXPECT_EQ(generator.null_space().cells(), (Word{1, 1, 0, 1, 0, 0, 0,  //
                                                  1, 0, 1, 0, 1, 0, 0,  //
                                                  0, 1, 1, 0, 0, 1, 0,  //
                                                  1, 1, 1, 0, 0, 0, 1}));
}

TEST(Simplex, HasTheKnownFigures) {
  expect_figures(code_for("simplex:k=3"), {7, 3, 4, 2, 3});
  expect_figures(code_for("simplex:k=4"), {15, 4, 8, 2, 7});
  expect_figures(code_for("simplex:k=5"), {31, 5, 16, 2, 15});
  EXPECT_EQ(fatal_patterns(generator_for("simplex:k=3"), 4), 35U - 28U);
  EXPECT_EQ(fatal_patterns(generator_for("simplex:k=4"), 8), 6435U - 6420U);
}

TEST(Simplex, EachShardHoldsTheBitsOfItsLabelAndLiesInATriple) {
  for (std::size_t k = 2; k <= 8; ++k) {
    const Code code = simplex(*byte_subfield(2), k);
    const std::size_t n = (1U << k) - 1;
    expect_parameters(code, n, k, lightest_of_all_words(code.generator));
    for (std::size_t shard = 0; shard < n; ++shard) {
      for (std::size_t bit = 0; bit < k; ++bit) {
        ASSERT_EQ(code.generator(bit, shard), (shard + 1) >> bit & 1U);
      }
    }
    IndexSet grouped;
    for (const Layout::Group& triple : code.groups) grouped |= set_of(triple);
    EXPECT_EQ(grouped, first_indices(n));
    EXPECT_EQ(code.groups.size(), k == 3 ? 7 : n - k);
  }
}

TEST(Simplex, ThePublishedRepairNeedsASecondRoundForOneShard) {
  // The authors' c3, c5 and c7 have the labels 4, 5 and 7, and their c6 the label 6.
  IndexSet alive = set_of({3, 4, 6});
  EXPECT_EQ(easy_repairs(alive), set_of({0, 1, 2}));
  alive |= easy_repairs(alive);
  EXPECT_EQ(easy_repairs(alive), set_of({5}));
}

TEST(Simplex, EasyRepairHealsExactlyTheDecodablePatternsAndTheSmallOnesAtOnce) {
  for (const std::size_t k : {3, 4}) {
    const Code code = code_for(fmt::format("simplex:k={}", k));
    const std::size_t n = code.generator.columns();
    for (std::size_t pattern = 0; pattern < 1U << n; ++pattern) {
      IndexSet healed = pattern;
      std::size_t rounds = 0;
      for (IndexSet more; (more = easy_repairs(healed)).any(); ++rounds) healed |= more;
      ASSERT_EQ(healed.count() == n, rank_of(code.generator, pattern) == k);
      ASSERT_TRUE(rounds <= 1 || n - IndexSet(pattern).count() >= code.distance);
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::test
