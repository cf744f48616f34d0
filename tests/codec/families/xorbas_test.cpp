#include "codec/families/xorbas.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(Xorbas, EncodesTheKnownAnswer) {
  EXPECT_EQ(encode(generator_for("xorbas"), {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}),
            (Word{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0xa5, 0xba, 0x78, 0x6c, 0x01, 0x0a}));
}

TEST(Xorbas, HasTheKnownFiguresAndAnImpliedGroupOfParities) {
  const Code code = code_for("xorbas");
  expect_figures(code, {16, 10, 5, 5, 1});
  EXPECT_EQ(code.groups.back(), index_range(10, 6));
  EXPECT_EQ(fatal_patterns(code.generator, 5), 4368U - 4364U);
  EXPECT_EQ(fatal_patterns(code.generator, 6), 8008U - 7358U);
}

TEST(Xorbas, HasTheDistanceItStatesInEverySmallShape) {
  const Field prime = Field::prime(13, 2);
  for (std::size_t k = 1; k <= 8; ++k) {
    for (std::size_t locals = 1; locals <= std::min<std::size_t>(k, 3); ++locals) {
      for (std::size_t globals = 1; globals <= 4; ++globals) {
        const LrcShape shape{k, locals, globals};
        SCOPED_TRACE(shape.as_settings());
        expect_sound(code_for("xorbas:" + shape.as_settings()));
        expect_sound(xorbas(prime, shape));
      }
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::test
