#include <random>

#include "codec/families/registry.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

std::vector<std::string> listed_examples() {
  std::vector<std::string> specs;
  for (const codec::Family& family : codec::families()) {
    specs.insert(specs.end(), family.examples.begin(), family.examples.end());
  }
  return specs;
}

class ListedLayout : public RealMount, public ::testing::WithParamInterface<std::string> {};

TEST_P(ListedLayout, MountsLosesAllButOneOfItsDistanceAndReadsBackWhole) {
  const codec::Layout layout = codec::Layout::from_spec(GetParam());
  create(GetParam(), layout.n());
  mount();
  const Bytes small = put("small", 1000);
  const Bytes large = put("large", 3 * kMiB + 1);
  unmount();

  std::vector<stdfs::path> lost = disks_;
  std::ranges::shuffle(lost, std::mt19937(layout.n()));
  lost.resize(layout.distance() - 1);
  for (const stdfs::path& disk : lost) stdfs::remove_all(disk);
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "small"), small));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "large"), large));
  EXPECT_EQ(status().at("state"), "degraded");
}

INSTANTIATE_TEST_SUITE_P(Examples, ListedLayout, ::testing::ValuesIn(listed_examples()));

class LayoutCommands : public RealMount {
 protected:
  Json json_of(Words words) {
    words.insert(words.begin(), "layout");
    words.emplace_back("--json");
    return Json::parse(mendfs(words).out);
  }
};

TEST_F(LayoutCommands, ListHasEveryFamilyWithItsExamples) {
  const std::string text = mendfs({"layout", "list"}).out;
  std::vector<std::string> examples;
  for (const Json& family : json_of({"list"})) {
    EXPECT_NE(family.at("summary"), "");
    for (const std::string example : family.at("examples")) {
      EXPECT_TRUE(example.starts_with(family.at("family").get<std::string>()));
      EXPECT_TRUE(mentions(text, example));
      examples.push_back(example);
    }
  }
  EXPECT_EQ(examples, listed_examples());
}

TEST_F(LayoutCommands, ShowGivesTheFiguresAndTheMatrix) {
  const Json shown = json_of({"show", " LRC: 4+2+1 "});
  EXPECT_EQ(shown.at("spec"), "lrc:4+2+1");
  EXPECT_EQ((Json{shown.at("n"), shown.at("k"), shown.at("distance")}), (Json{7, 4, 3}));
  EXPECT_EQ(shown.at("locality"), (Json{2, 2, 2, 2, 2, 2, 4}));
  EXPECT_EQ(shown.at("generator").size(), 4U);
  EXPECT_EQ(shown.at("generator").at(0), (Json{1, 0, 0, 0, 1, 0, 1}));
  EXPECT_TRUE(mendfs({"layout", "show", "rs:300+4"}).refused("rs:252+4"));
}

TEST_F(LayoutCommands, LosePrintsThePlanOrWhatIsGoneForGood) {
  EXPECT_TRUE(
      mentions(mendfs({"layout", "show", "lrc:6+2+2", "--lose", "4"}).out, "s4 = s3 + s5 + s7"));
  const Json fatal = json_of({"show", "lrc:6+2+2", "--lose", "0-2,4,6"}).at("repair");
  EXPECT_EQ(fatal.at("decodable"), false);
  EXPECT_EQ(fatal.at("reads"), (Json{3, 5, 7}));
  EXPECT_EQ(fatal.at("lost_symbols_for_good"), (Json{0, 1, 2}));
  for (const char* list : {"", "10", "2,2", "x", "1,", "5-2"}) {
    EXPECT_TRUE(mendfs({"layout", "show", "lrc:6+2+2", "--lose", list}).refused("from 0 to 9"))
        << list;
  }
}

TEST_F(LayoutCommands, CreateTakesWhatSuggestRecommends) {
  const Json advice = json_of({"suggest", "--disks", "9"});
  EXPECT_EQ(advice.at("layouts").at(0).at("reed_solomon").at("spec"), "rs:6+3");
  Words words = {"create", volume_};
  std::ranges::copy(scratch_.make_disks(9), std::back_inserter(words));
  EXPECT_TRUE(mentions(mendfs(words).out, advice.at("recommended")));
}

TEST_F(LayoutCommands, SuggestRefusesWhatCannotBeHadAndSaysWhatCould) {
  const auto suggest = [&](const char* option, const char* value) {
    return mendfs({"layout", "suggest", "--disks", "6", option, value});
  };
  EXPECT_TRUE(suggest("--survive", "6").refused("more than 5"));
  EXPECT_TRUE(suggest("--survive", "-1").refused("takes a number"));
  EXPECT_TRUE(suggest("--max-overhead", "1.1").refused("rs:5+1"));
  EXPECT_TRUE(suggest("--max-overhead", "nan").refused("takes a number"));
}

}  // namespace
}  // namespace mendfs::testing
