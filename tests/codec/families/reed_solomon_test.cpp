#include "codec/families/reed_solomon.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(ReedSolomon, EncodesTheKnownAnswer) {
  EXPECT_EQ(encode(generator_for("rs:4+2"), {1, 2, 3, 4}), (Word{1, 2, 3, 4, 0x48, 0x0f}));
}

TEST(ReedSolomon, SurvivesAsManyLossesAsItHasParities) {
  for (const char* spec : {"rs:1+1", "rs:4+2", "rs:6+3", "rs:10+4", "rs:255+1"}) {
    const Layout layout = Layout::from_spec(spec);
    EXPECT_EQ(layout.distance(), layout.n() - layout.k() + 1) << spec;
    EXPECT_EQ(fatal_patterns(generator_of(layout), layout.distance() - 1), 0U) << spec;
  }
}

TEST(ReedSolomon, HasTheKnownFigures) {
  expect_figures(code_for("rs:4+2"), {6, 4, 3, 4, 1});
  expect_figures(code_for("rs:6+3"), {9, 6, 4, 6, 1});
  expect_figures(code_for("rs:10+4"), {14, 10, 5, 10, 1});
}

TEST(ReedSolomon, IsMdsOverAPrimeField) {
  const Field field = Field::prime(13, 2);
  expect_figures(reed_solomon(field, 7, 6), {13, 7, 7, 7, 1});
}

}  // namespace
}  // namespace mendfs::codec::test
