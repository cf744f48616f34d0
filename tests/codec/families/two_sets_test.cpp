#include "codec/families/two_sets.h"

#include <array>

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(TwoSets, ReproducesThePublishedPartitionsOfGf16) {
  const Field& field = *byte_subfield(16);
  const Word points = grid_points(field, {4, 4});
  const auto points_of = [&](const Layout::Group& group) {
    IndexSet set;
    for (const std::size_t shard : group) set.set(points[shard]);
    return set;
  };
  const auto alpha = [&](std::size_t e) -> std::size_t { return field.exp(e); };
  const Code code = two_set_code(field, {4, 4}, points, 8);
  EXPECT_EQ(points_of(code.groups[0]), set_of({0, 1, alpha(1), alpha(4)}));
  EXPECT_EQ(points_of(code.groups[4]), set_of({0, alpha(2), alpha(3), alpha(6)}));
  EXPECT_EQ(points_of(code.groups[6]), set_of({alpha(1), alpha(5), alpha(9), alpha(11)}));
}

TEST(TwoSets, HasTheKnownDegreesAndFiguresOnSixteenPoints) {
  const Field& field = *byte_subfield(16);
  const Matrix basis = two_set_polynomials(field, {4, 4}, grid_points(field, {4, 4}));
  constexpr std::array<std::size_t, 9> kDegrees{0, 1, 2, 4, 6, 8, 9, 10, 12};
  constexpr std::array<std::size_t, 9> kSets{15, 7, 5, 5, 3, 3, 2, 2, 2};
  ASSERT_EQ(basis.rows(), kDegrees.size());
  for (std::size_t k = 1; k <= 9; ++k) {
    SCOPED_TRACE(k);
    const std::size_t degree = kDegrees[k - 1];
    EXPECT_NE(basis(k - 1, degree), 0);
    EXPECT_EQ(nonzeros(basis.row(k - 1).subspan(degree)), 1U);
    expect_figures(code_for(fmt::format("two-sets:n=16,k={},r=3,3", k)),
                   {16, k, 16 - degree, std::min<std::size_t>(k, 3), kSets[k - 1], 3});
  }
}

TEST(TwoSets, EveryShortSpecHasTheDimensionAndDistanceItStates) {
  const Family family = two_sets_family();
  std::size_t built = 0;
  for (const auto& [r1, r2] : {std::pair{1U, 1U}, {1, 3}, {1, 7}, {2, 3}, {2, 4}, {3, 3}}) {
    const std::size_t grid = (std::size_t{r1} + 1) * (r2 + 1);
    for (std::size_t n = grid; n <= 16; n += grid) {
      for (std::size_t k = 1; k <= n / grid * r1 * r2; ++k, ++built) {
        const std::string arguments = fmt::format("n={},k={},r={},{}", n, k, r1, r2);
        SCOPED_TRACE(arguments);
        const Code code = recipe_for(family, arguments).value().build();
        EXPECT_EQ(code.generator.rows(), k);
        expect_sound(code);
      }
    }
  }
  EXPECT_EQ(built, 49U);
}

TEST(TwoSets, FillsTheByteFieldWithEachPairOfSubgroups) {
  for (const auto& [grid, n] : {std::pair{Grid{4, 8}, 256U},
                                {{3, 5}, 255},
                                {{5, 17}, 255},
                                {{3, 4}, 252},
                                {{5, 16}, 240}}) {
    const std::size_t k = n / grid.shards() * (grid.width - 1) * (grid.height - 1);
    const Code code =
        code_for(fmt::format("two-sets:n={},k={},r={},{}", n, k, grid.width - 1, grid.height - 1));
    expect_parameters(code, n, k, 4);
  }
}

TEST(TwoSets, WorksOverAPrimeField) {
  const Field field = Field::prime(13, 2);
  const Code code = two_set_code(field, {3, 4}, grid_points(field, {3, 4}), 4);
  expect_parameters(code, 12, 4, 6);
}

TEST(TwoSets, RefusesGroupsThatNoSubgroupsGive) {
  const Family family = two_sets_family();
  EXPECT_TRUE(reason_against(family, "n=9,k=4,r=2,2").starts_with("no pair of subgroups"));
  EXPECT_EQ(reason_against(family, "n=20,k=4,r=2,3"), "n must be a multiple of 12, up to 252");
  EXPECT_EQ(reason_against(family, "n=16,k=10,r=3,3"), "k cannot be 10, as it must be from 1 to 9");
  EXPECT_TRUE(reason_against(family, "n=16,k=4,r=3").starts_with("r needs two"));
}

}  // namespace
}  // namespace mendfs::codec::test
