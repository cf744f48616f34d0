#include "codec/families/tamo_barg.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(TamoBarg, ReproducesThePublishedExampleOverF13) {
  const Field field = Field::prime(13, 2);
  const GoodPolynomial cube = good_polynomials(field, 3).front();
  EXPECT_EQ(cube.fibres(field), (std::vector<Word>{{1, 3, 9}, {2, 5, 6}, {4, 10, 12}, {7, 8, 11}}));
  const Matrix rows = evaluation_rows(field, cube, Word{1, 3, 9, 2, 6, 5, 4, 12, 10}, 4, 2);
  EXPECT_EQ(encode(rows, {1, 1, 1, 1}), (Word{4, 8, 7, 1, 11, 2, 0, 0, 0}));
  const Code code = evaluation_code(field, cube, {9, 4, 2});
  expect_figures(code, {9, 4, 5, 2, 1});
  EXPECT_EQ(code.generator.cells(),
            rows.with_columns({0, 1, 2, 3, 5, 4, 6, 8, 7}).echelon_form().cells());
}

TEST(TamoBarg, ReproducesThePublishedExampleOverGf16) {
  const Field field(2, 0x13);
  const GoodPolynomial g = good_polynomials(field, 4).front();
  EXPECT_EQ(g.numerator, (Polynomial{0, 6, 7, 0, 1}));
  expect_figures(evaluation_code(field, g, {12, 6, 3}), {12, 6, 6, 3, 1});
  for (Element left_out = 0; left_out < 4; ++left_out) {
    Word points;
    for (Element x = 0; x < 16; ++x) {
      if (x / 4 != left_out) points.push_back(x);
    }
    EXPECT_TRUE(has_distance(evaluation_rows(field, g, points, 6, 3), 6));
  }
}

TEST(TamoBarg, EncodesTheKnownAnswerInSystematicForm) {
  EXPECT_EQ(encode(generator_for("tamo-barg:n=12,k=6,r=3"), {1, 2, 3, 4, 5, 6}),
            (Word{1, 2, 3, 0, 4, 5, 6, 7, 0x6c, 0x43, 0x6e, 0x41}));
}

TEST(TamoBarg, EachGoodPolynomialCoversTheKnownNumberOfPoints) {
  const auto covered = [](std::size_t size, std::size_t choice = 0) {
    return good_polynomials(Field::bytes(), size).at(choice).fibres(Field::bytes()).size() * size;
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
  expect({18, 11, 5}, 6);
  expect({30, 18, 9}, 12);
  expect({30, 24, 9}, 5);
  expect({14, 9, 4}, 4);
  expect({12, 4, 2, 3}, 7);
  expect({15, 6, 3, 3}, 8);
  expect({26, 21, 12}, 5);
  expect({252, 101, 5}, 132);
  expect({256, 200, 15}, 44);
}

TEST(TamoBarg, TheDihedralFormIsOptimalWhetherOrNotRDividesK) {
  const GoodPolynomial dihedral = good_polynomials(Field::bytes(), 6).at(1);
  ASSERT_EQ(dihedral.pole, 3U);
  const auto is_optimal = [&](const TamoBargShape& shape) {
    const std::size_t bound = shape.n - shape.k + 1 - (shape.k - 1) / shape.r * (shape.rho - 1);
    return has_distance(evaluation_code(Field::bytes(), dihedral, shape).generator, bound);
  };
  for (std::size_t k = 1; k <= 10; ++k) EXPECT_TRUE(is_optimal({12, k, 5})) << k;
  for (std::size_t k = 1; k <= 8; ++k) EXPECT_TRUE(is_optimal({12, k, 4, 3})) << k;
  EXPECT_TRUE(is_optimal({18, 11, 5}));
}

TEST(TamoBarg, HasTheKnownFiguresWithEachKindOfGroup) {
  for (const auto& [arguments, figures] :
       std::initializer_list<std::pair<std::string, CodeFigures>>{
           {"n=9,k=4,r=2,kind=multiplicative", {9, 4, 5, 2, 1}},
           {"n=12,k=6,r=3,kind=additive", {12, 6, 6, 3, 1}},
           {"n=12,k=7,r=3", {12, 7, 4, 3, 1}},
           {"n=15,k=8,r=4", {15, 8, 7, 4, 1}},
           {"n=15,k=10,r=4", {15, 10, 4, 4, 1}},
           {"n=18,k=11,r=5,kind=dihedral", {18, 11, 6, 5, 1}},
           {"n=21,k=12,r=6,kind=searched", {21, 12, 9, 6, 1}},
           {"n=27,k=16,r=8,kind=searched", {27, 16, 11, 8, 1}},
           {"n=30,k=18,r=9,kind=dihedral", {30, 18, 12, 9, 1}},
           {"n=24,k=16,r=11,kind=combined", {24, 16, 8, 11, 1}},
           {"k=10,sizes=7,7", {14, 10, 4, 6, 1}},
           {"k=24,sizes=10,10,10", {30, 24, 5, 9, 1}},
           {"k=9,sizes=5,5,4", {14, 9, 4, 4, 1}},
           {"n=11,k=6,r=3", {11, 6, 4, 3, 1}},
           {"n=14,k=7,r=4", {14, 7, 7, 4, 1}},
           {"n=12,k=4,r=2,rho=3", {12, 4, 7, 2, 1}},
           {"n=15,k=6,r=3,rho=3", {15, 6, 8, 3, 1}},
       }) {
    SCOPED_TRACE(arguments);
    expect_figures(code_for("tamo-barg:" + arguments), figures);
  }
}

TEST(TamoBarg, CombinesSubgroupsOverAFieldOfOddOrder) {
  const Field field(3, 34);
  const GoodPolynomial g = good_polynomials(field, 6).front();
  EXPECT_EQ(g.kind, GoodPolynomial::kCombined);
  expect_parameters(evaluation_code(field, g, {18, 11, 5}), 18, 11, 6);
}

TEST(TamoBarg, PowerSumsServeGroupsOfAnySize) {
  EXPECT_EQ(generator_for("tamo-barg:n=14,k=9,r=4,kind=power-sum").cells(),
            generator_for("tamo-barg:k=9,sizes=5,5,4").cells());
  for (std::size_t k = 8; k <= 13; ++k) {
    const Code code = code_for(fmt::format("tamo-barg:k={},sizes=2,7,3,5", k));
    EXPECT_EQ(code.generator.rows(), k);
    EXPECT_EQ(code.groups[1], index_range(2, 7));
    EXPECT_GE(code.distance, 15 - k);
    expect_sound(code);
  }
}

TEST(TamoBarg, SpellsAKindOnlyIfItIsNotTheDefaultAndRefusesOneThatDoesNotFit) {
  const Family family = tamo_barg_family();
  EXPECT_EQ(recipe_for(family, "kind=searched,n=18,k=11,r=5")->arguments, "n=18,k=11,r=5");
  EXPECT_EQ(reason_against(family, "n=18,k=11,r=5,kind=additive"),
            "with these settings, kind can only be searched, dihedral or power-sum");
  EXPECT_EQ(reason_against(family, "k=5,sizes=5,5,4"), "k cannot be 5, as it must be from 8 to 11");
  EXPECT_EQ(reason_against(family, "k=4,sizes=5,1"), "a group needs at least 2 shards");
  EXPECT_EQ(reason_against(family, "n=9,k=7,sizes=5,4"), "n does not go with sizes");
}

TEST(TamoBarg, EveryShortSpecWhoseGroupsFitIsBuiltWithTheDistanceAndLocalityItStates) {
  const Family family = tamo_barg_family();
  for (std::size_t n = 2; n <= 11; ++n) {
    for (std::size_t i = 0; i < 3 * n * n; ++i) {
      const TamoBargShape shape{n, 1 + i % n, 1 + i / n % n, 2 + i / n / n};
      const std::string spec = fmt::format("n={},k={},r={},rho={}", n, shape.k, shape.r, shape.rho);
      const std::optional<Recipe> recipe = recipe_for(family, spec);
      if (!recipe) {
        const bool groups_fit = shape.group_size() <= n && shape.shortfall() < shape.r;
        ASSERT_FALSE(groups_fit && shape.k + shape.shortfall() <= shape.groups() * shape.r) << spec;
        continue;
      }
      const Code code = recipe->build();
      const Matrix& generator = code.generator;
      ASSERT_EQ(generator.columns(), n) << spec;
      ASSERT_EQ(generator.rows(), shape.k) << spec;
      ASSERT_TRUE(has_distance(generator, code.distance)) << spec;
      for (const Layout::Group& group : code.groups) {
        const Matrix local = generator.with_columns(group);
        ASSERT_LE(local.rank(), shape.r) << spec;
        ASSERT_EQ(fatal_patterns(local, shape.rho - 1), 0U) << spec;
      }
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::test
