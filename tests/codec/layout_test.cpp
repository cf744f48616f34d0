#include "codec/layout.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "codec/families/registry.h"

namespace mendfs::codec::test {
namespace {

/// The message of the refusal, or nothing if the spec is accepted.
std::string refusal_of(std::string_view spec) {
  try {
    (void)Layout::from_spec(spec);
  } catch (const LayoutError& error) {
    return error.what();
  }
  return "";
}

bool is_short_and_printable(std::string_view message) {
  return message.size() < 300 &&
         std::ranges::all_of(message, [](char c) { return c >= ' ' && c <= '~'; });
}

TEST(Specs, AreSpelledCanonicallyWhateverTheirCaseSpacesAndOrder) {
  for (const auto& [given, canonical] : {
           std::pair{" Mirror : 03\n", "mirror:3"},
           {"RS:10 + 4", "rs:10+4"},
           {"\tlrc: 12+2+2", "lrc:12+2+2"},
           {"Tamo-Barg: R=4, rho=2, N=15, k=8", "tamo-barg:n=15,k=8,r=4"},
           {"tamo-barg:rho=3,n=15,k=6,r=3", "tamo-barg:n=15,k=6,r=3,rho=3"},
           {"LEDC:6@6,0,2,4-5 / 5@1,2,3-3", "ledc:6@0,2,4-6/5@1-3"},
       }) {
    EXPECT_EQ(Layout::from_spec(given).spec(), canonical);
  }
}

TEST(Specs, TheExampleOfEachFamilyWorks) {
  for (const Family& family : families()) {
    EXPECT_EQ(Layout::from_spec(family.examples.front()).spec(), family.examples.front());
  }
}

TEST(Specs, MayUseAll256Shards) {
  for (const char* spec : {"mirror:256", "rs:128+128", "lrc:238+16+2", "lrc:200+20+36",
                           "tamo-barg:n=256,k=128,r=7", "ledc:128@0-119/128@100-199"}) {
    EXPECT_EQ(Layout::from_spec(spec).n(), 256U) << spec;
  }
}

TEST(Specs, AreRefusedWithTheReasonAndASpecThatWorks) {
  for (const auto& [spec, reason] : {
           std::pair{"", "must start with a family"},
           {"raid:5", "mirror, rs, lrc, tamo-barg, ledc"},
           {"rs", "expected ':' at the end"},
           {"mirror:0", "at least one copy"},
           {"mirror:-1", "expected the number of copies"},
           {"mirror:257", "limit is 256"},
           {"mirror:18446744073709551618", "limit is 256"},
           {"rs:4", "expected '+'"},
           {"rs:0+2", "at least one data shard"},
           {"rs:4+0", "one parity"},
           {"rs:4+2+1", "expected nothing more at '+1'"},
           {"rs:200+57", "257 shards"},
           {"lrc:8+0+2", "one local parity"},
           {"lrc:2+3+1", "cannot fill 3 groups"},
           {"lrc:250+5+2", "257 shards"},
           {"tamo-barg:n=15,k=8", "r is missing"},
           {"tamo-barg:n=15,k=8,r=0", "r cannot be 0"},
           {"tamo-barg:n=15,k=8,r=4,n=15", "n is given twice"},
           {"tamo-barg:n=15,k=8,q=4", "the settings are n, k, r, rho"},
           {"tamo-barg:n=15,k=8,r=4,rho=1", "at least 2"},
           {"tamo-barg:n=15,k=13,r=4", "no room for k=13"},
           {"tamo-barg:n=4,k=2,r=4", "more than n"},
           {"tamo-barg:n=16,k=4,r=4", "leave 1 over"},
           {"tamo-barg:n=130,k=40,r=12", "no construction is known"},
           {"ledc:5@0-3", "only two groups"},
           {"ledc:3@0-1/3@1-2/3@2-3", "only two groups"},
           {"ledc:3@0-3/7@1-6", "cannot hold 4 symbols"},
           {"ledc:5@0-2/7@4-6", "symbol 3 is in no group"},
           {"ledc:5@3-0/7@1-6", "runs backwards"},
           {"ledc:5@0-2,1/7@1-6", "appears twice"},
           {"ledc:5@0/7@256", "numbered below 256"},
           {"ledc:200@0-3/57@1-6", "257 shards"},
       }) {
    const std::string message = refusal_of(spec);
    ASSERT_NE(message.find(reason), std::string::npos) << spec << " gave: " << message;
    const std::string_view lead = "; try ";
    EXPECT_EQ(refusal_of(message.substr(message.rfind(lead) + lead.size())), "") << message;
  }
}

TEST(Specs, RefusalsEchoNeitherControlBytesNorLongInput) {
  using namespace std::string_literals;
  for (const std::string& spec :
       {"rs:4+2\x1b[2J"s, "rs:4+2\0"s, "\xff\x7f:1"s, "rs:4+2" + std::string(1000, 'x'),
        std::string(1 << 20, 'r'), "rs:4+2" + std::string(1 << 20, ' ') + "x"}) {
    const std::string message = refusal_of(spec);
    EXPECT_FALSE(message.empty());
    EXPECT_TRUE(is_short_and_printable(message)) << message;
  }
}

TEST(Specs, MutantsAreRefusedCleanlyOrNameTheSameCodeAsTheirCanonicalSpelling) {
  constexpr std::string_view kAlphabet = "0123456789012345+-,=@/: nkr\x01\xfe";
  std::mt19937 random(6);
  for (int round = 0; round < 4000; ++round) {
    std::string spec(families()[random() % families().size()].examples.front());
    for (auto edits = 1 + random() % 3; edits > 0; --edits) {
      const std::size_t at = random() % (spec.size() + 1);
      const std::size_t removed = random() % 2;
      const std::size_t inserted = random() % 2;
      spec.replace(at, removed, inserted, kAlphabet[random() % kAlphabet.size()]);
    }
    if (const std::string message = refusal_of(spec); !message.empty()) {
      ASSERT_TRUE(is_short_and_printable(message)) << message;
      continue;
    }
    const Layout layout = Layout::from_spec(spec);
    ASSERT_TRUE(
        std::ranges::equal(layout.generator(), Layout::from_spec(layout.spec()).generator()))
        << spec;
  }
}

TEST(StoredLayouts, KeepTheirMatrixWhateverTheirSpecWouldBuild) {
  const Layout layout("rs:2+1", 2, {1, 0, 9, 0, 1, 7}, {{0, 1, 2}}, 2);
  EXPECT_EQ(layout.n(), 3U);
  EXPECT_EQ(layout.coefficient(1, 2), 7);
}

TEST(StoredLayouts, AreRefusedUnlessTheyDescribeACode) {
  const std::vector<std::uint8_t> good{1, 0, 1, 0, 1, 1};
  EXPECT_THROW(Layout("x", 0, good, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 4, good, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 1, {}, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 1, std::vector<std::uint8_t>(257, 1), {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 2, {1, 2, 3, 2, 4, 6}, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {{0, 3}}, 2), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {{1, 1}}, 2), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {Layout::Group{}}, 2), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {}, 0), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {}, 3), LayoutError);
}

}  // namespace
}  // namespace mendfs::codec::test
