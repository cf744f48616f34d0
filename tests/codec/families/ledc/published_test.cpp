#include "codec/families/ledc/published.h"

#include "codec/spec/spec.h"
#include "tests/codec/families/ledc/checks.h"

namespace mendfs::codec::ledc::test {
namespace {

using codec::test::worst_locality;

constexpr std::string_view kFigure1 = "4@0-2/6@1-4";
constexpr std::string_view kExample2 = "5@0-3/5@1-4";
constexpr std::string_view kExample3 = "5@0-3/7@1-6";

/// The most disjoint repair sets of at most `size` shards that every shard has, counting up to two.
std::size_t availability_up_to_two(const Matrix& generator, std::size_t size) {
  std::size_t least = 2;
  for (std::size_t shard = 0; shard < generator.columns(); ++shard) {
    const auto mends = [&](const IndexSet& helpers) {
      return codec::test::determines(generator, helpers, shard);
    };
    const IndexSet others = first_indices(generator.columns()).reset(shard);
    std::size_t most = 0;
    const auto has_partner = [&](const IndexSet& helpers) {
      if (!mends(helpers)) return false;
      const IndexSet rest = others & ~helpers;
      most = 1 + codec::test::count_subsets(rest, std::min(size, rest.count()), mends, 1);
      return most == 2;
    };
    codec::test::count_subsets(others, size, has_partner, 1);
    least = std::min(least, most);
  }
  return least;
}

void expect_ledc_figures(const Code& code, std::size_t distance, std::size_t d_max,
                         std::size_t locality) {
  EXPECT_EQ(code.distance, distance);
  EXPECT_TRUE(has_distance(code.generator, distance));
  EXPECT_EQ(d_max_of(code), d_max);
  EXPECT_EQ(worst_locality(code.generator), locality);
  EXPECT_EQ(availability_up_to_two(code.generator, locality), 1U);
}

TEST(PublishedLedc, ConstructionOneGivesFigure1) {
  const Field field = Field::prime(7, 3);
  const Code code = construction_one(field, structure_of(kFigure1));
  EXPECT_EQ(code.generator.cells(), (std::vector<Element>{1, 1, 1, 1, 0, 0, 0, 0, 0, 0,  //
                                                          1, 2, 3, 4, 1, 1, 1, 1, 1, 1,  //
                                                          1, 4, 2, 2, 1, 2, 3, 4, 5, 6,  //
                                                          0, 0, 0, 0, 1, 4, 2, 2, 4, 1,  //
                                                          0, 0, 0, 0, 1, 1, 6, 1, 6, 6}));
  expect_ledc_figures(code, 4, 4, 4);
  EXPECT_EQ(fatal_patterns(code.generator, 4), 210U - 209U);
}

TEST(PublishedLedc, ConstructionOneGivesExample2AndMissesTheBound) {
  const Field field = Field::prime(7, 3);
  Code code = construction_one(field, structure_of(kExample2));
  EXPECT_EQ(code.generator.cells(), (std::vector<Element>{1, 1, 1, 1, 1, 0, 0, 0, 0, 0,  //
                                                          1, 2, 3, 4, 5, 1, 1, 1, 1, 1,  //
                                                          1, 4, 2, 2, 4, 1, 2, 3, 4, 5,  //
                                                          1, 1, 6, 1, 6, 1, 4, 2, 2, 4,  //
                                                          0, 0, 0, 0, 0, 1, 1, 6, 1, 6}));
  expect_ledc_figures(code, 4, 5, 3);
  EXPECT_EQ(fatal_patterns(code.generator, 4), 210U - 205U);

  // The paper prints the square of 5 as 3, which makes no difference to its point.
  code.generator(2, 4) = code.generator(3, 9) = 3;
  EXPECT_TRUE(has_distance(code.generator, 4));
  EXPECT_EQ(fatal_patterns(code.generator, 4), 210U - 209U);
}

TEST(PublishedLedc, ConstructionTwoGivesExample3) {
  const Field field = Field::prime(13, 2);
  const Code code = construction_two(field, structure_of(kExample3));
  EXPECT_EQ(code.generator.cells(),
            (std::vector<Element>{12, 10, 5,  11, 1, 0,  0,  0,  0,  0,  0,  0,  //
                                  0,  12, 2,  5,  7, 0,  0,  0,  0,  0,  8,  5,  //
                                  0,  0,  12, 7,  7, 0,  0,  0,  0,  7,  2,  4,  //
                                  0,  0,  0,  12, 1, 0,  0,  0,  10, 12, 3,  1,  //
                                  0,  0,  0,  0,  0, 0,  0,  12, 10, 5,  11, 1,  //
                                  0,  0,  0,  0,  0, 0,  12, 10, 5,  11, 1,  0,  //
                                  0,  0,  0,  0,  0, 12, 10, 5,  11, 1,  0,  0}));
  expect_ledc_figures(code, 5, 5, 5);
  EXPECT_EQ(fatal_patterns(code.generator, 5), 792U - 724U);
}

TEST(PublishedLedc, ConstructionTwoReachesTheBoundOverBytes) {
  expect_ledc_figures(construction_two(Field::bytes(), structure_of(kExample2)), 5, 5, 4);
  expect_ledc_figures(construction_two(Field::bytes(), structure_of(kExample3)), 5, 5, 6);
}

TEST(PublishedLedc, BothKeepTheirTheoremsOnEverySmallStructure) {
  for (std::size_t i = 0; i < std::size_t{3} * 3 * 4 * 3 * 3; ++i) {
    const std::size_t own1 = i % 3, own2 = i / 3 % 3, t = i / 9 % 4, p1 = i / 36 % 3, p2 = i / 108;
    if (own1 + t == 0 || own2 + t == 0) continue;
    const Structure structure({{own1 + t + p1, first_indices(own1 + t)},
                               {own2 + t + p2, first_indices(own2 + t) << own1}});
    const Code one = construction_one(Field::bytes(), structure);
    ASSERT_TRUE(is_ledc(structure, one));
    if (own1 > 0 && own2 > 0 && t <= std::max(p1, p2) + 1) {
      ASSERT_EQ(one.distance, d_max_of(one)) << spelling_of(structure);
    }
    if (p1 != p2) continue;
    const Code two = construction_two(Field::bytes(), structure);
    ASSERT_TRUE(is_ledc(structure, two));
    if (own1 + own2 > 0) {
      ASSERT_EQ(two.distance, d_max_of(two)) << spelling_of(structure);
    }
  }
}

TEST(PublishedLedc, ALayoutHasThePublishedWordsWithItsPrivateSymbolsVerbatim) {
  const Structure structure = structure_of("6@0,2,4-6/5@1-4");
  for (const auto& [number, build] : {std::pair{1, &construction_one}, {2, &construction_two}}) {
    const Code code =
        construct(fmt::format("ledc:{}:construction={}", spelling_of(structure), number)).code;
    EXPECT_TRUE(is_ledc(structure, code));
    EXPECT_EQ(code.generator.echelon_form().cells(),
              build(Field::bytes(), structure).generator.echelon_form().cells());
    EXPECT_EQ(verbatim_symbols(code.generator), set_of({0, 1, 3, 5, 6}));
  }
}

TEST(PublishedLedc, HostingEverySymbolLeavesDistanceThree) {
  for (const std::string_view groups : {kFigure1, kExample2, kExample3}) {
    const Structure structure = structure_of(groups);
    EXPECT_EQ(most_verbatim(structure, 3), structure.k());
    EXPECT_LT(most_verbatim(structure, 4), structure.k());
  }
}

TEST(PublishedLedc, TheDefaultCodeReachesTheBoundWithMoreDataVerbatim) {
  for (const auto& [groups, distance, verbatim] :
       {std::tuple{kFigure1, 4U, 4U}, {kExample2, 5U, 2U}, {kExample3, 5U, 4U}}) {
    const Code code = best_code(Field::bytes(), structure_of(groups));
    EXPECT_TRUE(has_distance(code.generator, distance));
    EXPECT_EQ(verbatim_count(code), verbatim);
  }
}

}  // namespace
}  // namespace mendfs::codec::ledc::test
