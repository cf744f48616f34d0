#include "codec/families/garcia_stichtenoth.h"

#include <stdexcept>
#include <tuple>

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

TEST(GarciaStichtenoth, OverGf4EveryShardHasACopy) {
  expect_figures(code_for("garcia-stichtenoth:q=4,degree=3"), {12, 3, 6, 1, 1});
  for (std::size_t degree = 0; degree <= 5; ++degree) {
    expect_sound(code_for(fmt::format("garcia-stichtenoth:q=4,degree={}", degree)));
  }
  EXPECT_EQ(reason_against(garcia_stichtenoth_family(), "q=4,degree=6"),
            "degree cannot be 6, as it must be from 0 to 5");
}

TEST(GarciaStichtenoth, OverGf16HasTheKnownDimensionsAndIsWithinTheKnownDistances) {
  for (const auto& [degree, k, least, most] : {std::tuple{30, 75U, 88U, 127U}, {45, 120, 30, 76}}) {
    const Code code = code_for(fmt::format("garcia-stichtenoth:q=16,degree={}", degree));
    expect_parameters(code, 240, k, least);
    EXPECT_LE(nonzeros(code.light_word), most);
    EXPECT_EQ(code.groups, even_groups(240, 60));
  }
}

TEST(GarciaStichtenoth, RefusesAFieldWhoseOrderIsNoSquare) {
  EXPECT_THROW((void)garcia_stichtenoth(*byte_subfield(2), 0), std::invalid_argument);
  EXPECT_THROW((void)garcia_stichtenoth(Field(2, 0xb), 0), std::invalid_argument);
}

TEST(GarciaStichtenoth, NoWordOfALowDegreeIsLighterThanStated) {
  const Field nine(3, 17);
  for (const std::size_t degree : {0, 3, 4}) {
    const Code code = garcia_stichtenoth(nine, degree);
    EXPECT_EQ(code.generator.columns(), 72U);
    expect_well_formed(code);
    EXPECT_GE(lightest_of_all_words(code.generator), code.distance) << degree;
  }
  const Code code = garcia_stichtenoth(*byte_subfield(16), 0);
  EXPECT_GE(lightest_of_all_words(code.generator), code.distance);
}

}  // namespace
}  // namespace mendfs::codec::test
