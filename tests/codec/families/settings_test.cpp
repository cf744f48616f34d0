#include "codec/families/settings.h"

#include <array>

#include "tests/codec/families/known_answers.h"

namespace mendfs::codec::test {
namespace {

Settings sample_settings(SpecReader& spec) {
  return {spec, {{"n"}, {"list", Settings::Key::kList}, {"word", Settings::Key::kWord}}};
}

TEST(SpecSettings, AListRunsUntilTheNextKey) {
  SpecReader spec("list=5,5,1-3, Word=two-words, n=7");
  Settings settings = sample_settings(spec);
  settings.assume("n", 1);
  EXPECT_EQ(settings.list("list"), (std::vector<std::size_t>{5, 5, 1, 2, 3}));
  EXPECT_EQ(settings.word_among("word", std::array<std::string_view, 2>{"one", "two-words"}), 1U);
  EXPECT_EQ(settings.number("n"), 7U);
}

TEST(SpecSettings, AreRefusedWithTheCause) {
  const Family family{.read = [](SpecReader& spec) {
    return Recipe{std::to_string(sample_settings(spec).number("n", 2))};
  }};
  for (const auto& [arguments, reason] : {
           std::pair{"", "n is missing"},
           {"n=1", "n cannot be 1, as it must be at least 2"},
           {"n=2,n=2", "n is given twice"},
           {"n=2,3", "the settings are n, list, word, each with '=' and a value"},
           {"n=2-3", "expected nothing more at '-3'"},
           {"n", "expected '=' at the end"},
           {"list=", "expected the value of list at the end"},
           {"list=3-1", "the range 3-1 runs backwards"},
           {"list=0-200,0-200", "list lists over 256 numbers"},
       }) {
    EXPECT_EQ(reason_against(family, arguments), reason);
  }
}

}  // namespace
}  // namespace mendfs::codec::test
