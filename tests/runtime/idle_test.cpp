#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

TEST(IdleVolume, WakesFewerThanFiveTimesASecondHoweverManyDisksItHasOrLacks) {
  using namespace std::chrono_literals;
  const SimulatedRuntime runtime;
  TestVolume volume("lrc:8+2+2", 24);
  volume->start();
  volume.put("file", kMiB);
  for (const bool lacks_one : {false, true}) {
    if (lacks_one) volume.pull(volume.holder_of(0));
    sleep_for(1min);
    const std::uint64_t before = runtime.wakeups();
    sleep_for(100s);
    EXPECT_LT(runtime.wakeups() - before, 500U);
  }
}

}  // namespace
}  // namespace mendfs::testing
