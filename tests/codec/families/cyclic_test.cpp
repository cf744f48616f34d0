#include "codec/families/cyclic.h"

#include <tuple>

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(Cyclic, HasTheKnownFigures) {
  for (const auto& [arguments, figures] :
       std::initializer_list<std::pair<std::string, CodeFigures>>{
           {"r=2,zeros=0-3", {15, 8, 5, 2, 1}},
           {"r=4,zeros=0-5", {15, 8, 7, 4, 1}},
           {"r=2,4,q=2", {15, 8, 4, 2, 2, 4}},
           {"r=2,4,zeros=4", {15, 7, 6, 2, 2, 4}},
           {"r=2,4,zeros=1,2", {15, 6, 8, 2, 2, 4}},
           {"r=2,zeros=1,q=2", {15, 6, 6, 2, 1}},
           {"r=4,zeros=1,q=2", {15, 8, 4, 4, 2}},
           {"r=4,zeros=1,3,q=2", {15, 4, 8, 2, 7}},
       }) {
    SCOPED_TRACE(arguments);
    expect_figures(code_for("cyclic:n=15," + arguments), figures);
  }
}

TEST(Cyclic, BinarySubfieldSubcodesHaveTheKnownGenerators) {
  EXPECT_EQ(binary_generator_of(code_for("cyclic:n=15,r=2,zeros=1,q=2")), 0x273U);
  EXPECT_EQ(binary_generator_of(code_for("cyclic:n=15,r=4,zeros=1,q=2")), 0x8bU);
  EXPECT_EQ(binary_generator_of(code_for("cyclic:n=15,r=4,zeros=1,3,q=2")), 0xf59U);
}

TEST(Cyclic, WordsVanishAtPowersOfTheSameByteWhateverTheSubfield) {
  const Field& bytes = Field::bytes();
  for (const std::size_t n : {5, 15, 17, 51, 85, 255}) {
    for (const std::size_t q : {2, 4, 16, 256}) {
      const Matrix generator = generator_for(fmt::format("cyclic:n={},zeros=1,q={}", n, q));
      const Polynomial word(generator.row(0).begin(), generator.row(0).end());
      EXPECT_EQ(evaluate(bytes, word, bytes.exp(255 / n)), 0) << n << " " << q;
      for (const Element cell : generator.cells()) ASSERT_EQ(bytes.power(cell, q), cell);
    }
  }
}

TEST(Cyclic, ADimensionInPlaceOfZerosGivesAnOptimalCode) {
  EXPECT_EQ(generator_for("cyclic:n=15,k=8,r=4").cells(),
            generator_for("cyclic:n=15,r=4,zeros=0-5").cells());
  for (const auto& [n, r] : {std::pair{15U, 2U}, {15, 4}, {51, 16}}) {
    for (std::size_t k = 1; k <= std::size_t{n} / (r + 1) * r; ++k) {
      const Code code = code_for(fmt::format("cyclic:n={},k={},r={}", n, k, r));
      expect_parameters(code, n, k, n - k - (k + r - 1) / r + 2);
      EXPECT_LE(code.groups.front().size(), r + 1);
    }
  }
}

TEST(Cyclic, FindsTheGolayCodesOverTwoAndThreeElements) {
  const Code binary = cyclic_code(RootOfUnity::standard(*byte_subfield(2), 23), set_of({1}));
  EXPECT_EQ(binary.generator.rows(), 12U);
  EXPECT_EQ(lightest_of_all_words(binary.generator), 7U);
  const Field three = Field::prime(3, 2);
  expect_parameters(cyclic_code(RootOfUnity::standard(three, 11), set_of({1})), 11, 6, 5);
}

TEST(Cyclic, NoShortBinaryCodeIsWeakerThanItsBoundOrThanItStates) {
  for (std::size_t n = 3; n <= 23; n += 2) {
    const RootOfUnity alpha = RootOfUnity::standard(*byte_subfield(2), n);
    const std::vector<IndexSet> cosets = cyclotomic_cosets(first_indices(n), 2, n);
    for (std::size_t choice = 1; choice + 1 < 1U << cosets.size(); ++choice) {
      IndexSet zeros;
      for (const std::size_t coset : indices_of(choice)) zeros |= cosets[coset];
      SCOPED_TRACE(fmt::format("n={},zeros={}", n, spell_index_list(zeros)));
      const Code code = cyclic_code(alpha, zeros);
      ASSERT_EQ(code.generator.rows(), n - zeros.count());
      EXPECT_LE(bch_bound(zeros, n), code.distance);
      expect_well_formed(code);
      if (code.generator.rows() <= 14) {
        EXPECT_LE(code.distance, lightest_of_all_words(code.generator));
      } else {
        EXPECT_EQ(fatal_patterns(code.generator, code.distance - 1), 0U);
      }
    }
  }
}

TEST(Cyclic, LengthsWhoseRootsLieInHugeFieldsAreBuilt) {
  for (const auto& [n, q, k] :
       {std::tuple{227U, 256U, 114U}, {251, 16, 226}, {253, 4, 198}, {239, 2, 120}}) {
    const Code code = code_for(fmt::format("cyclic:n={},zeros=1,q={}", n, q));
    EXPECT_EQ(code.generator.rows(), k);
    Word shifted = code.light_word;
    std::ranges::rotate(shifted, shifted.begin() + 1);
    EXPECT_TRUE(is_codeword(code.generator, shifted));
  }
}

TEST(Cyclic, RefusesZerosThatGiveNoCode) {
  const Family family = cyclic_family();
  EXPECT_EQ(reason_against(family, "n=16,r=3"), "n must be odd");
  EXPECT_EQ(reason_against(family, "n=15"), "it needs at least one of k, r and zeros");
  EXPECT_EQ(reason_against(family, "n=15,r=3"), "groups of r + 1 = 4 do not divide n");
  EXPECT_EQ(reason_against(family, "n=15,zeros=256"), "zeros are numbered below 15");
  EXPECT_EQ(reason_against(family, "n=15,k=11,r=2"), "k cannot be 11, as it must be from 1 to 10");
  EXPECT_TRUE(reason_against(family, "n=7,zeros=0,1,3,q=2").ends_with("no room for data"));
  EXPECT_TRUE(reason_against(family, "n=15,k=8,r=2,q=2").ends_with("from 10 straight to 6"));
}

}  // namespace
}  // namespace mendfs::codec::test
