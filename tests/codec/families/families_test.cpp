#include <fmt/core.h>
#include <gtest/gtest.h>

#include <array>
#include <random>
#include <string>

#include "codec/families/lrc.h"
#include "codec/families/tamo_barg.h"
#include "codec/planner.h"
#include "tests/codec/families/code_checks.h"

namespace mendfs::codec::test {
namespace {

TEST(Mirror, HoldsTheSameByteOnEveryShard) {
  EXPECT_EQ(encode(generator_for("mirror:3"), {7}), (Word{7, 7, 7}));
  EXPECT_EQ(Layout::from_spec("mirror:1").distance(), 1U);
  EXPECT_EQ(Layout::from_spec("mirror:256").distance(), 256U);
}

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

TEST(Lrc, EncodesTheKnownAnswers) {
  const Word data{1, 2, 3, 4, 5, 6};
  EXPECT_EQ(encode(generator_for("lrc:6+2+2"), data), (Word{1, 2, 3, 4, 5, 6, 0, 7, 0, 0x53}));
  EXPECT_EQ(encode(pyramid(Field::bytes(), {6, 2, 2}).generator, data),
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

TEST(TamoBarg, ReproducesThePublishedExampleOverF13) {
  const Field field = Field::prime(13, 2);
  const GoodPolynomial cube{{0, 0, 0, 1}};
  const Matrix rows = evaluation_rows(field, cube, Word{1, 3, 9, 2, 6, 5, 4, 12, 10}, 4, 2);
  EXPECT_EQ(encode(rows, {1, 1, 1, 1}), (Word{4, 8, 7, 1, 11, 2, 0, 0, 0}));
  EXPECT_TRUE(has_distance(rows, 5));
  EXPECT_EQ(worst_locality(rows), 2U);
}

TEST(TamoBarg, ReproducesThePublishedExampleOverGf16) {
  const Field field(2, 0x13);
  const Code code = evaluation_code(field, {{0, 6, 7, 0, 1}}, {12, 6, 3}).value();
  EXPECT_TRUE(has_distance(code.generator, 6));
  EXPECT_EQ(worst_locality(code.generator), 3U);
}

TEST(TamoBarg, EncodesTheKnownAnswerInSystematicForm) {
  EXPECT_EQ(encode(generator_for("tamo-barg:n=12,k=6,r=3"), {1, 2, 3, 4, 5, 6}),
            (Word{1, 2, 3, 0, 4, 5, 6, 7, 0x6c, 0x43, 0x6e, 0x41}));
}

TEST(TamoBarg, EachGoodPolynomialCoversTheKnownNumberOfPoints) {
  const auto covered = [](std::size_t size, std::size_t choice = 0) {
    return good_polynomials(size).at(choice).fibres(Field::bytes()).size() * size;
  };
  for (const std::size_t size : {3, 5, 15, 17, 51, 85}) EXPECT_EQ(covered(size), 255U);
  for (const std::size_t size : {2, 4, 8, 16, 32, 64, 128}) EXPECT_EQ(covered(size), 256U);
  for (const auto& [size, points] : {std::pair{12U, 252U},
                                     {48, 240},
                                     {80, 240},
                                     {192, 192},
                                     {240, 240},
                                     {30, 240},
                                     {34, 238},
                                     {102, 204},
                                     {6, 126},
                                     {7, 28},
                                     {9, 36},
                                     {10, 60}}) {
    EXPECT_EQ(covered(size), points) << size;
  }
  EXPECT_EQ(covered(6, 1), 252U);
  EXPECT_EQ(covered(10, 1), 250U);
}

TEST(TamoBarg, HasTheKnownDistancesAndRepairsEveryShardFromR) {
  const auto expect = [](const TamoBargShape& shape, std::size_t distance) {
    const Layout layout = Layout::from_spec(
        fmt::format("tamo-barg:n={},k={},r={},rho={}", shape.n, shape.k, shape.r, shape.rho));
    SCOPED_TRACE(layout.spec());
    EXPECT_EQ(layout.distance(), distance);
    const Matrix generator = generator_of(layout);
    EXPECT_TRUE(survives_its_distance({generator, layout.groups(), distance}));
    for (const Layout::Group& group : layout.groups()) {
      const Matrix local = generator.with_columns(group);
      EXPECT_LE(local.rank(), shape.r);
      EXPECT_EQ(fatal_patterns(local, shape.rho - 1), 0U);
    }
  };
  expect({9, 4, 2}, 5);
  expect({12, 6, 3}, 6);
  expect({12, 7, 3}, 4);
  expect({15, 8, 4}, 7);
  expect({15, 10, 4}, 4);
  expect({18, 11, 5}, 6);
  expect({21, 12, 6}, 9);
  expect({27, 16, 8}, 11);
  expect({30, 18, 9}, 12);
  expect({24, 16, 11}, 8);
  expect({30, 24, 9}, 5);
  expect({14, 9, 4}, 4);
  expect({11, 6, 3}, 4);
  expect({14, 7, 4}, 7);
  expect({12, 4, 2, 3}, 7);
  expect({15, 6, 3, 3}, 8);
  expect({26, 21, 12}, 5);
  expect({252, 101, 5}, 132);
  expect({256, 200, 15}, 44);
}

TEST(TamoBarg, TheDihedralFormIsOptimalWhetherOrNotRDividesK) {
  const GoodPolynomial dihedral = good_polynomials(6).at(1);
  ASSERT_EQ(dihedral.pole, 3U);
  const auto is_optimal = [&](const TamoBargShape& shape) {
    const std::size_t bound = shape.n - shape.k + 1 - (shape.k - 1) / shape.r * (shape.rho - 1);
    return has_distance(evaluation_code(Field::bytes(), dihedral, shape).value().generator, bound);
  };
  for (std::size_t k = 1; k <= 10; ++k) EXPECT_TRUE(is_optimal({12, k, 5})) << k;
  for (std::size_t k = 1; k <= 8; ++k) EXPECT_TRUE(is_optimal({12, k, 4, 3})) << k;
  EXPECT_TRUE(is_optimal({18, 11, 5}));
}

TEST(TamoBarg, PowerSumsServeGroupsOfAnySize) {
  for (const auto& [shape, distance] :
       {std::pair{TamoBargShape{14, 10, 6}, 4U}, {{30, 24, 9}, 5}, {{14, 9, 4}, 4}}) {
    const Code code = power_sum_code(Field::bytes(), shape).value();
    EXPECT_EQ(code.generator.rows(), shape.k);
    EXPECT_EQ(code.distance, distance);
    EXPECT_EQ(fatal_patterns(code.generator, distance - 1), 0U);
    EXPECT_LE(repair_reads(Planner(as_layout(code)), 0), shape.r);
  }
}

TEST(TamoBarg, EveryShortSpecWhoseGroupsFitIsBuiltWithTheDistanceAndLocalityItStates) {
  for (std::size_t n = 2; n <= 11; ++n) {
    for (std::size_t i = 0; i < 3 * n * n; ++i) {
      const TamoBargShape shape{n, 1 + i % n, 1 + i / n % n, 2 + i / n / n};
      const std::string spec =
          fmt::format("tamo-barg:n={},k={},r={},rho={}", n, shape.k, shape.r, shape.rho);
      std::optional<Layout> layout;
      try {
        layout = Layout::from_spec(spec);
      } catch (const LayoutError&) {
        const bool groups_fit = shape.group_size() <= n && shape.shortfall() < shape.r;
        ASSERT_FALSE(groups_fit && shape.k + shape.shortfall() <= shape.groups() * shape.r) << spec;
        continue;
      }
      const Matrix generator = generator_of(*layout);
      ASSERT_EQ(layout->n(), n) << spec;
      ASSERT_EQ(layout->k(), shape.k) << spec;
      ASSERT_TRUE(has_distance(generator, layout->distance())) << spec;
      for (const Layout::Group& group : layout->groups()) {
        const Matrix local = generator.with_columns(group);
        ASSERT_LE(local.rank(), shape.r) << spec;
        ASSERT_EQ(fatal_patterns(local, shape.rho - 1), 0U) << spec;
      }
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::test
