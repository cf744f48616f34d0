#include "codec/families/mirror.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(Mirror, HoldsTheSameByteOnEveryShard) {
  EXPECT_EQ(encode(generator_for("mirror:3"), {7}), (Word{7, 7, 7}));
  EXPECT_EQ(Layout::from_spec("mirror:1").distance(), 1U);
  EXPECT_EQ(Layout::from_spec("mirror:256").distance(), 256U);
}

TEST(Mirror, MendsACopyFromEitherOfTheOthers) {
  expect_figures(code_for("mirror:3"), {3, 1, 3, 1, 2});
}

}  // namespace
}  // namespace mendfs::codec::test
