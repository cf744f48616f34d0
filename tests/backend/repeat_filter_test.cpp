#include <gtest/gtest.h>

#include "backend/runtime/repeat_filter.h"

namespace mendfs::testing {
namespace {

TEST(RepeatFilter, RepeatsAreCountedEvenBetweenOtherLinesAndSummedUpAfterAMinute) {
  RepeatFilter repeats;
  const Clock::time_point start = Clock::now();
  int passed = 0;
  for (int i = 0; i < 100; ++i) {
    passed += repeats.lets_through("cannot commit", start) ? 1 : 0;
    passed += repeats.lets_through("segment " + std::to_string(i) + " is rotten", start) ? 1 : 0;
  }
  EXPECT_EQ(passed, 25);
  EXPECT_TRUE(repeats.summaries(start + std::chrono::seconds(59)).empty());
  EXPECT_EQ(repeats.summaries(start + std::chrono::seconds(60)),
            (std::vector<std::string>{"99 more like this: cannot commit",
                                      "76 more like this: segment 99 is rotten"}));
  EXPECT_TRUE(repeats.lets_through("cannot commit", start + std::chrono::seconds(61)));
}

}  // namespace

}  // namespace mendfs::testing
