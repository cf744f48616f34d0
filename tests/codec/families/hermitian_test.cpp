#include "codec/families/hermitian.h"

#include "codec/families/curve.h"
#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

using enum HermitianGroups;

TEST(Hermitian, TheCurveOverF9HasThePublishedPoints) {
  const Field field(3, 17);
  std::size_t points = 0;
  for (Element y = 0; y < 9; ++y) points += hermitian_fibre(field, y).size();
  EXPECT_EQ(points, 27U);
  // These are the values of x that the projection on x leaves out.
  const Word above_zero = hermitian_fibre(field, 0);
  EXPECT_TRUE(std::ranges::is_permutation(above_zero, Word{0, field.exp(2), field.exp(6)}));
}

TEST(Hermitian, HasTheKnownFiguresOverGf4AndF9) {
  expect_figures(code_for("hermitian:q=4,degree=2,groups=y"), {8, 3, 4, 1, 1});
  expect_figures(code_for("hermitian:q=4,degree=1,groups=x"), {6, 4, 2, 2, 1});
  expect_figures(code_for("hermitian:q=4,degree=0,groups=both"), {6, 2, 4, 1, 3, 2});
  const Field nine(3, 17);
  expect_figures(hermitian(nine, kY, 2), {27, 6, 17, 2, 1});
  expect_figures(hermitian(nine, kY, 4), {27, 10, 11, 2, 1});
  expect_figures(hermitian(nine, kX, 2), {24, 9, 10, 3, 1});
  expect_figures(hermitian(nine, kBoth, 0), {24, 6, 14, 2, 2, 3});
}

TEST(Hermitian, HasTheKnownFiguresOverGf16) {
  expect_figures(code_for("hermitian:q=16,degree=8,groups=y"), {64, 27, 22, 3, 1});
  expect_figures(code_for("hermitian:q=16,degree=10,groups=y"), {64, 33, 14, 3, 1});
  expect_figures(code_for("hermitian:q=16,degree=7,groups=x"), {60, 32, 13, 4, 1});
  expect_figures(code_for("hermitian:q=16,degree=9,groups=x"), {60, 40, 6, 4, 1});
  expect_figures(code_for("hermitian:q=16,degree=0,groups=both"), {60, 12, 38, 3, 2, 4});
  expect_figures(code_for("hermitian:q=16,degree=1,groups=both"), {60, 24, 18, 3, 2, 4});
}

TEST(Hermitian, AtEveryDegreeSomeWordHasExactlyTheStatedDistance) {
  for (const auto& [field, s] :
       {std::pair{Field(2, 0x7), 2U}, {Field(3, 17), 3}, {Field(2, 0x13), 4}}) {
    for (const auto& [groups, per_degree] : {std::pair{kY, s - 1}, {kX, s}, {kBoth, s * (s - 1)}}) {
      for (std::size_t degree = 0; degree <= highest_hermitian_degree(field, groups); ++degree) {
        SCOPED_TRACE(fmt::format("s={}, {} rows a degree, degree {}", s, per_degree, degree));
        const Code code = hermitian(field, groups, degree);
        const std::size_t k = per_degree * (degree + 1);
        expect_parameters(code, s * s * s - (groups == kY ? 0 : s), k, nonzeros(code.light_word));
        if (k <= (s < 4 ? 6 : 4)) {
          EXPECT_EQ(lightest_of_all_words(code.generator), code.distance);
        } else if (code.distance <= 8 - s) {
          EXPECT_EQ(fatal_patterns(code.generator, code.distance - 1), 0U);
        }
      }
    }
  }
}

TEST(Hermitian, RefusesOtherFieldsAndDegrees) {
  const Family family = hermitian_family();
  EXPECT_EQ(reason_against(family, "q=9,degree=2"), "q cannot be 9, as it must be 4 or 16");
  EXPECT_EQ(reason_against(family, "q=16,degree=12,groups=x"),
            "degree cannot be 12, as it must be from 0 to 11");
  EXPECT_EQ(reason_against(family, "q=4,degree=1,groups=z"),
            "with these settings, groups can only be y, x or both");
}

}  // namespace
}  // namespace mendfs::codec::test
