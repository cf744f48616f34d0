#include "codec/families/zeh_yaakobi.h"

#include "codec/families/cyclic.h"
#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

Code zeh_yaakobi_code(std::string_view rest) {
  return code_for(fmt::format("zeh-yaakobi:construction={}", rest));
}

TEST(ZehYaakobi, TheBinaryConstructionsHaveTheKnownFigures) {
  for (const auto& [rest, figures] : std::initializer_list<std::pair<std::string, CodeFigures>>{
           {"7,m=5", {33, 12, 10, 2, 1}},
           {"7,m=7", {129, 72, 10, 2, 1}},
           {"10,m=6", {63, 21, 12, 2, 3}},
           {"13,m=4,a=2", {15, 6, 6, 2, 1}},
           {"13,m=6,a=2", {63, 36, 6, 2, 1}},
           {"13,m=8,a=2", {255, 162, 6, 2, 1}},
           {"13,m=8,a=4", {255, 60, 24, 2, 7}},
           {"19,r=2", {15, 6, 6, 2, 1}},
           {"19,r=3", {36, 21, 6, 3, 1}},
           {"19,r=4", {85, 60, 6, 4, 1}},
       }) {
    SCOPED_TRACE(rest);
    const Code code = zeh_yaakobi_code(rest);
    expect_figures(code, figures);
    EXPECT_TRUE(is_binary(code));
    EXPECT_EQ(nonzeros(code.light_word), figures.d);
  }
  const Code widest = zeh_yaakobi_code("19,r=5");
  expect_parameters(widest, 198, 155, 6);
  EXPECT_EQ(nonzeros(widest.light_word), 6U);
}

TEST(ZehYaakobi, TheCyclicConstructionsHaveTheKnownGenerators) {
  EXPECT_EQ(binary_generator_of(zeh_yaakobi_code("7,m=5")), 0x311e23U);
  EXPECT_EQ(binary_generator_of(zeh_yaakobi_code("7,m=7")), 0x32e9800000065d3U);
  EXPECT_EQ(binary_generator_of(zeh_yaakobi_code("10,m=6")), 0x432190c0043U);
  EXPECT_EQ(binary_generator_of(zeh_yaakobi_code("13,m=6,a=3")), 0x432190c0043U);
  EXPECT_EQ(binary_generator_of(zeh_yaakobi_code("13,m=4,a=2")), 0x273U);
  EXPECT_EQ(binary_generator_of(zeh_yaakobi_code("13,m=6,a=2")), 0x8600043U);
}

TEST(ZehYaakobi, NoWordOfThePublishedBinaryExamplesIsLighterThanStated) {
  EXPECT_EQ(lightest_of_all_words(reversible_code(5).generator), 10U);
  EXPECT_EQ(lightest_of_all_words(simplex_block_code(*byte_subfield(2), 6, 3).generator), 12U);
  EXPECT_EQ(lightest_of_all_words(concatenated_hamming_code(3).generator), 6U);
}

TEST(ZehYaakobi, TheTernaryExampleHasTheKnownGeneratorAndFigures) {
  const Field field = Field::prime(3, 2);
  const Code code = simplex_block_code(field, 4, 2);
  expect_figures(code, {80, 16, 18, 1, 1});
  std::string digits;
  for (const Element c : generator_polynomial_of(code)) digits += std::to_string(c);
  EXPECT_EQ(digits, "21001000002100100000120020000000000000001200200000120020000021001");
}

TEST(ZehYaakobi, TheQuaternaryExampleHoldsEachShardThreeTimesUnlessAskedNotTo) {
  const Code whole = zeh_yaakobi_code("15");
  const Code once = zeh_yaakobi_code("15,copies=1");
  expect_figures(whole, {255, 30, 36, 1, 2});
  expect_figures(once, {85, 30, 12, 2, 2});
  EXPECT_EQ(nonzeros(whole.light_word), 36U);
  EXPECT_EQ(nonzeros(once.light_word), 12U);
  EXPECT_EQ(once.generator.cells(), whole.generator.with_columns(index_range(0, 85)).cells());
}

TEST(ZehYaakobi, ThePublishedRunsOfZerosGiveThePublishedBounds) {
  const auto bound = [](std::size_t q, std::size_t n) {
    IndexSet zeros = conjugates(1, q, n);
    for (std::size_t z = 0; z < n; ++z) {
      if (z % (q * q - 1) != 1 && z % (q * q - 1) != q) zeros.set(z);
    }
    return bch_bound(zeros, n);
  };
  EXPECT_EQ(bound(3, 80), 16U);
  EXPECT_EQ(bound(4, 255), 30U);
}

// Together, these two facts prove the distance.
TEST(ZehYaakobi, EveryWordUsesThreeBlocksAndAThirdOfTheDistanceInEach) {
  const Field three = Field::prime(3, 2);
  const Field& two = *byte_subfield(2);
  const Field& four = *byte_subfield(4);
  for (const Code& code : {simplex_block_code(three, 4, 2), simplex_block_code(four, 4, 2),
                           simplex_block_code_without_copies(four, 4, 2),
                           simplex_block_code(two, 8, 2), simplex_block_code(two, 8, 4),
                           concatenated_hamming_code(4), concatenated_hamming_code(5)}) {
    const Matrix checks = code.generator.null_space();
    const std::size_t blocks = code.generator.columns() / code.groups.front().size();
    for (std::size_t a = 0; a < blocks; ++a) {
      const Layout::Group& block = code.groups[a];
      ASSERT_EQ(3 * lightest_of_all_words(code.generator.with_columns(block).echelon_form()),
                code.distance);
      for (std::size_t b = 0; b < a; ++b) {
        ASSERT_EQ(rank_of(checks, set_of(block) | set_of(code.groups[b])), 2 * block.size());
      }
    }
  }
}

TEST(ZehYaakobi, RefusesInstancesThatAreEmptyOrTooLong) {
  const Family family = zeh_yaakobi_family();
  EXPECT_EQ(reason_against(family, "construction=8"),
            "construction cannot be 8, as it must be 7, 10, 13, 15 or 19");
  EXPECT_EQ(reason_against(family, "construction=7,m=3"), "m cannot be 3, as it must be 5 or 7");
  EXPECT_EQ(reason_against(family, "construction=13,m=8,a=3"), "a must divide m");
  EXPECT_EQ(reason_against(family, "construction=15,q=3"), "q cannot be 3, as it must be 4");
  EXPECT_EQ(reason_against(family, "construction=19,r=6"),
            "r cannot be 6, as it must be from 2 to 5");
  EXPECT_EQ(reason_against(family, "construction=19,r=3,m=4"),
            "m does not go with construction 19");
}

}  // namespace
}  // namespace mendfs::codec::test
