#include "codec/spec/spec.h"

#include <gtest/gtest.h>

#include <random>

#include "codec/families/registry.h"
#include "codec/spec/nearest.h"
#include "tests/codec/spec_invariants.h"

namespace mendfs::codec::test {
namespace {

using SpecList = std::vector<std::string>;

/// The message of the refusal, or nothing if the spec is accepted.
std::string refusal_message(std::string_view spec) {
  try {
    (void)construct(spec);
  } catch (const LayoutError& error) {
    return error.what();
  }
  return "";
}

/// Each spec must be refused, with the one beside it as the first suggestion.
void expect_first_suggestions(std::initializer_list<std::pair<const char*, const char*>> cases) {
  for (const auto& [spec, nearest] : cases) {
    const SpecList suggestions = suggestions_in(refusal_message(spec));
    ASSERT_FALSE(suggestions.empty()) << spec;
    EXPECT_EQ(suggestions.front(), nearest) << spec;
  }
}

TEST(Specs, AreSpelledCanonicallyWhateverTheirCaseSpacesAndOrder) {
  for (const auto& [given, canonical] : {
           std::pair{" Mirror : 03\n", "mirror:3"},
           {" Xorbas ", "xorbas:k=10,locals=2,globals=4"},
           {"RS:10 + 4", "rs:10+4"},
           {"\tlrc: 12+2+2", "lrc:12+2+2"},
           {"Tamo-Barg: R=4, rho=2, N=15, k=8", "tamo-barg:n=15,k=8,r=4"},
           {"tamo-barg:rho=3,n=15,k=6,r=3", "tamo-barg:n=15,k=6,r=3,rho=3"},
           {"LEDC:6@6,0,2,4-5 / 5@1,2,3-3", "ledc:6@0,2,4-6/5@1-3"},
           {"ledc:3@0,1/3@1,2 : Construction = 02", "ledc:3@0-1/3@1-2:construction=2"},
       }) {
    EXPECT_EQ(construct(given).spec, canonical);
  }
}

TEST(Specs, EveryExampleIsCanonicalAndBuilds) {
  for (const Family& family : families()) {
    for (const std::string_view example : family.examples) {
      const NamedCode named = construct(example);
      EXPECT_EQ(named.spec, example);
      EXPECT_EQ(fault_in_code(named), "") << example;
    }
  }
}

TEST(Specs, MayUseAll256Shards) {
  for (const char* spec : {"mirror:256", "rs:128+128", "lrc:238+16+2", "lrc:200+20+36",
                           "tamo-barg:n=256,k=128,r=7", "ledc:128@0-119/128@100-199"}) {
    EXPECT_EQ(Layout::from_spec(spec).n(), 256U) << spec;
  }
}

TEST(Specs, AreRefusedWithTheReasonAndSpecsThatWork) {
  for (const auto& [spec, reason] : {
           std::pair{"", "must start with a family"},
           {"raid:5", "mirror, rs, lrc, tamo-barg"},
           {"rs", "at the end"},
           {"rs4+2", "expected ':' at '4+2'"},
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
           {"ledc:5@0-3", "two groups or more"},
           {"ledc:3@0-3/7@1-6", "cannot hold 4 symbols"},
           {"ledc:5@0-2/7@4-6", "symbol 3 is in no group"},
           {"ledc:5@3-0/7@1-6", "runs backwards"},
           {"ledc:5@0-2,1/7@1-6", "appears twice"},
           {"ledc:5@0/7@256", "numbered below 256"},
           {"ledc:200@0-3/57@1-6", "257 shards"},
           {"ledc:3@0-1/3@1-2:construction=3", "must be 1 or 2"},
           {"ledc:3@0-1/3@1-2/3@2-3:construction=1", "is for two groups"},
           {"ledc:3@0-1/4@1-2:construction=2", "not 1 and 2"},
           {"ledc:128@0-1/128@1-2:construction=2", "at most 255 shards"},
       }) {
    const std::string message = refusal_message(spec);
    EXPECT_NE(message.find(reason), std::string::npos) << spec << " gave: " << message;
    EXPECT_EQ(fault_in_refusal(spec, message), "") << spec;
  }
}

TEST(Specs, ASpaceBetweenDigitsIsRefusedWithTheReadingThatWorks) {
  EXPECT_NE(refusal_message("mirror:1\t2").find("a space between them"), std::string::npos);
  expect_first_suggestions({{"rs:1 0+4", "rs:10+4"},
                            {"graph:0-1,1-2", "graph:edges=0-1,1-2"},
                            {"rs:4 2", "rs:4+2"},
                            {"lrc 8 2 2", "lrc:8+2+2"}});
}

TEST(Specs, AreMalformedOnlyIfNoNumbersCouldMendThem) {
  for (const char* spec : {"rs:4,2", "rs:4 2", "tamo-barg:x=1"}) {
    EXPECT_TRUE(is_malformed_spec(spec)) << spec;
  }
  for (const char* spec : {"rs:4+2", "rs:0+2", "rs:300+2"}) {
    EXPECT_FALSE(is_malformed_spec(spec)) << spec;
  }
}

TEST(Specs, RefusalsEchoNeitherControlBytesNorLongInput) {
  using namespace std::string_literals;
  for (const std::string& spec :
       {"rs:4+2\x1b[2J"s, "rs:4+2\0"s, "\xff\x7f:1"s, "rs:4+2" + std::string(1000, 'x'),
        std::string(1 << 20, 'r'), "rs:4+2" + std::string(1 << 20, ' ') + "x"}) {
    EXPECT_EQ(fault_in_refusal(spec, refusal_message(spec)), "");
  }
}

TEST(Specs, MutantsOfTheExamplesKeepEveryInvariant) {
  constexpr std::string_view kAlphabet = "0123456789012345+-,=@/: nkr\x01\xfe";
  std::mt19937 random(6);
  for (int round = 0; round < 300; ++round) {
    const Family& family = families()[random() % families().size()];
    std::string spec(family.examples[random() % family.examples.size()]);
    for (auto edits = 1 + random() % 2; edits > 0; --edits) {
      const std::size_t at = random() % (spec.size() + 1);
      const std::size_t removed = random() % 2;
      const std::size_t inserted = random() % 2;
      spec.replace(at, removed, inserted, kAlphabet[random() % kAlphabet.size()]);
    }
    ASSERT_EQ(fault_in_spec(spec), "") << spec;
  }
}

TEST(NearestSpecs, ChangeOneNumberAsLittleAsWillDo) {
  EXPECT_EQ(refusal_message("rs:200+57"),
            "bad layout 'rs:200+57': it has 257 shards, and the limit is 256; "
            "try rs:199+57 or rs:200+56");
  EXPECT_EQ(nearest_specs("rs:300+4"), SpecList{"rs:252+4"});
  EXPECT_EQ(nearest_specs("lrc:2+3+1"), (SpecList{"lrc:2+2+1", "lrc:3+3+1"}));
  expect_first_suggestions({{"mirror:99999999999999999999", "mirror:256"},
                            {"tamo-barg:n=15,k=13,r=4", "tamo-barg:n=15,k=12,r=4"},
                            {"ledc:3@0-3/7@1-6", "ledc:3@0-2/7@1-6"}});
}

TEST(NearestSpecs, ChangeMoreNumbersOnlyWhenOneIsNotEnough) {
  expect_first_suggestions({{"rs:0+0", "rs:1+1"}, {"rs:900+300", "rs:192+64"}});
}

TEST(NearestSpecs, MendTheNameAndKeepTheArguments) {
  EXPECT_EQ(nearest_specs("reed-solomon:4+2"), SpecList{"rs:4+2"});
  expect_first_suggestions({{"miror:3", "mirror:3"},
                            {"lcr:8+2+2", "lrc:8+2+2"},
                            {"Reed Solomon 6+3", "rs:6+3"},
                            {"tamo_barg:n=9,k=4,r=2", "tamo-barg:n=9,k=4,r=2"},
                            {"tamo:n=9,k=4,r=2", "tamo-barg:n=9,k=4,r=2"},
                            {"tamo-barg n=9,k=4,r=2", "tamo-barg:n=9,k=4,r=2"},
                            {"tb:n=9,k=4,r=2", "tamo-barg:n=9,k=4,r=2"},
                            {"azure:6+2+2", "lrc:6+2+2"},
                            {"azure", "lrc:12+2+2"},
                            {"raid6", "rs:4+2"},
                            {"RAID-5", "rs:4+1"},
                            {"raidz2:6", "rs:6+2"},
                            {"ec:300+4", "rs:252+4"}});
}

TEST(NearestSpecs, KnowTheFamiliesByTheirOtherNames) {
  expect_first_suggestions({{"raid10", "mirror:2"},
                            {"kuijper-napp:k=4", "simplex:k=4"},
                            {"zy:construction=19,r=2", "zeh-yaakobi:construction=19,r=2"},
                            {"gs:q=4,degree=3", "garcia-stichtenoth:q=4,degree=3"},
                            {"repair-graph:edges=0-1", "graph:edges=0-1"}});
}

TEST(NearestSpecs, SupplyAMissingName) {
  expect_first_suggestions({{"8+2+2", "lrc:8+2+2"},
                            {"6+3", "rs:6+3"},
                            {"whatever:6,3", "rs:6+3"},
                            {"300+4", "rs:252+4"},
                            {"n=9,k=4,r=2", "tamo-barg:n=9,k=4,r=2"},
                            {"3@0-1/3@1-2", "ledc:3@0-1/3@1-2"}});
}

TEST(NearestSpecs, PutTheNumbersInTheFamilysForm) {
  EXPECT_EQ(nearest_specs("lrc:7+2"), (SpecList{"lrc:7+2+2", "rs:7+2"}));
  expect_first_suggestions({{"rs:5,2", "rs:5+2"},
                            {"rs(5,2)", "rs:5+2"},
                            {"rs:k=5,m=2", "rs:5+2"},
                            {"rs:300,4", "rs:252+4"},
                            {"tamo-barg:9,4,2", "tamo-barg:n=9,k=4,r=2"},
                            {"tamo-barg:r=2;k=4;n=9", "tamo-barg:n=9,k=4,r=2"},
                            {"ledc:4@0-2,6@1-4", "ledc:4@0-2/6@1-4"}});
}

TEST(NearestSpecs, CloseTheGapsInAListOfSymbols) {
  expect_first_suggestions({{"ledc:5@1-4/7@2-7", "ledc:5@0-3/7@1-6"},
                            {"ledc:3@0,5/3@5,9/3@9-10", "ledc:3@0-1/3@1-2/3@2-3"}});
}

TEST(NearestSpecs, FallBackOnTheExamples) {
  for (const Family& family : families()) {
    EXPECT_EQ(nearest_specs(std::string(family.name) + ":?").front(), family.examples.front());
  }
  EXPECT_EQ(nearest_specs("?").size(), 3U);
}

}  // namespace
}  // namespace mendfs::codec::test
