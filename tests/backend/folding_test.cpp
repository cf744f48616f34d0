#include <gtest/gtest.h>

#include "backend/runtime/folding.h"

namespace mendfs::testing {
namespace {

TEST(Folding, RepeatsAreCountedEvenBetweenOtherLinesAndSummedUpAfterAMinute) {
  Folding folding;
  const Clock::time_point start = Clock::now();
  int passed = 0;
  for (int i = 0; i < 100; ++i) {
    passed += folding.lets_through("cannot commit", start) ? 1 : 0;
    passed += folding.lets_through("segment " + std::to_string(i) + " is rotten", start) ? 1 : 0;
  }
  EXPECT_EQ(passed, 25);
  EXPECT_TRUE(folding.summaries(start + std::chrono::seconds(59)).empty());
  EXPECT_EQ(folding.summaries(start + std::chrono::seconds(60)),
            (std::vector<std::string>{"99 more like this: cannot commit",
                                      "76 more like this: segment 99 is rotten"}));
  EXPECT_TRUE(folding.lets_through("cannot commit", start + std::chrono::seconds(61)));
}

}  // namespace

}  // namespace mendfs::testing
