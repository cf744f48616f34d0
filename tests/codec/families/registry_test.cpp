#include "codec/families/registry.h"

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(Families, EveryExampleIsCanonicalAndSurvivesALoss) {
  for (const Family& family : families()) {
    EXPECT_FALSE(family.summary.empty()) << family.name;
    for (const std::string_view example : family.examples) {
      const NamedCode named = construct(example);
      EXPECT_EQ(named.spec, example);
      EXPECT_GE(named.layout().distance(), 2U) << example;
      EXPECT_TRUE(survives_its_distance(named.code)) << example;
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::test
