#include "codec/families/pyramid.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(Pyramid, KeepsItsDistanceOverAPrimeField) {
  const Field field = Field::prime(13, 2);
  const Code code = pyramid(field, {10, 3, 3});
  EXPECT_EQ(code.distance, 5U);
  expect_sound(code);
}

TEST(Pyramid, WouldLoseDistanceWithTheGlobalParitiesOfRaid6) {
  Matrix weights(Field::bytes(), 12, 2);
  for (std::size_t i = 0; i < 12; ++i) {
    weights(i, 0) = 1;
    weights(i, 1) = Field::bytes().exp(i);
  }
  EXPECT_TRUE(has_distance(with_local_sums(weights, 2).generator, 3));
  EXPECT_TRUE(has_distance(generator_for("pyramid:k=12,locals=2,globals=2"), 4));
}

TEST(Pyramid, RefusesAShapeThatDoesNotFit) {
  const Family family = pyramid_family();
  EXPECT_EQ(reason_against(family, "k=2,locals=3,globals=1"), "2 data shards cannot fill 3 groups");
  EXPECT_EQ(reason_against(family, "k=250,locals=5,globals=2"),
            "it has 257 shards, and the limit is 256");
}

}  // namespace
}  // namespace mendfs::codec::test
