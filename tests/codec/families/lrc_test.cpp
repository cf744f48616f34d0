#include "codec/families/lrc.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(Lrc, EncodesTheKnownAnswers) {
  const Word data{1, 2, 3, 4, 5, 6};
  EXPECT_EQ(encode(generator_for("lrc:6+2+2"), data), (Word{1, 2, 3, 4, 5, 6, 0, 7, 0, 0x53}));
  EXPECT_EQ(encode(generator_for("pyramid:k=6,locals=2,globals=2"), data),
            (Word{1, 2, 3, 4, 5, 6, 0, 7, 0xf2, 0xbb}));
}

TEST(Lrc, HasTheKnownLocalitiesAndDecodesTheKnownNumberOfPatterns) {
  struct Figures {
    std::size_t global_locality;
    std::size_t decoded;
  };
  const auto expect = [](const LrcShape& shape, std::size_t patterns, Figures mr, Figures pyr) {
    SCOPED_TRACE(fmt::format("lrc:{}+{}+{}", shape.k, shape.locals, shape.globals));
    for (const auto& [code, figures] : {std::pair{maximally_recoverable(shape).value(), mr},
                                        std::pair{pyramid(Field::bytes(), shape), pyr}}) {
      EXPECT_EQ(fatal_patterns(code.generator, code.distance - 1), 0U);
      EXPECT_EQ(patterns - fatal_patterns(code.generator, code.distance), figures.decoded);
      const Planner planner(as_layout(code));
      std::size_t worst = 0;
      for (const std::size_t shard : index_range(shape.k + shape.locals, shape.globals)) {
        worst = std::max(worst, repair_reads(planner, shard));
      }
      EXPECT_EQ(worst, figures.global_locality);
      EXPECT_EQ(repair_reads(planner, 0), shape.k / shape.locals);
    }
  };
  expect({4, 2, 1}, 35, {4, 27}, {4, 27});
  expect({6, 2, 1}, 84, {6, 64}, {6, 64});
  expect({6, 2, 2}, 210, {6, 180}, {5, 179});
  expect({8, 2, 2}, 495, {8, 425}, {7, 421});
  expect({12, 2, 2}, 1820, {12, 1568}, {11, 1555});
  expect({12, 3, 2}, 2380, {12, 2275}, {10, 2259});
  expect({20, 4, 2}, 14950, {20, 14670}, {17, 14645});
}

TEST(Lrc, IsMaximallyRecoverableWithUpToTwoGlobalParities) {
  for (const char* spec : {"lrc:5+2+0", "lrc:5+2+1", "lrc:7+3+2", "lrc:11+2+2", "lrc:30+2+2"}) {
    const Layout layout = Layout::from_spec(spec);
    const Matrix checks = generator_of(layout).null_space();
    const std::size_t globals = layout.distance() - 2;
    const auto misjudged = [&](const IndexSet& lost) {
      std::size_t beyond_locals = lost.count();
      for (const auto& group : layout.groups()) beyond_locals -= (lost & set_of(group)).any();
      return (rank_of(checks, lost) == lost.count()) != (beyond_locals <= globals);
    };
    // A smaller pattern that should decode is part of one this large.
    EXPECT_EQ(count_subsets(first_indices(layout.n()), checks.rows(), misjudged), 0U) << spec;
  }
}

TEST(Lrc, BecomesAPyramidCodeBeyondThatRecipe) {
  for (const LrcShape shape : {LrcShape{7, 2, 3}, {6, 3, 4}, {16, 1, 2}, {18, 18, 1}}) {
    const Code code = pyramid(Field::bytes(), shape);
    EXPECT_EQ(
        generator_for(fmt::format("lrc:{}+{}+{}", shape.k, shape.locals, shape.globals)).cells(),
        code.generator.cells());
    EXPECT_TRUE(has_distance(code.generator, shape.globals + 2));
  }
}

TEST(Lrc, BothRecipesSurviveOneLossMoreThanTheyHaveGlobalParities) {
  for (std::size_t k = 1; k <= 10; ++k) {
    for (std::size_t locals = 1; locals <= std::min<std::size_t>(k, 4); ++locals) {
      for (std::size_t globals = 0; globals <= 3; ++globals) {
        const LrcShape shape{k, locals, globals};
        SCOPED_TRACE(shape.as_settings());
        expect_sound(code_for("pyramid:" + shape.as_settings()));
        const Code code = code_for(fmt::format("lrc:{}+{}+{}", k, locals, globals));
        EXPECT_EQ(code.distance, globals + 2);
        expect_sound(code);
      }
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::test
