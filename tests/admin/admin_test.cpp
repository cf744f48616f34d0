#include "tests/admin/admin.h"

#include <gtest/gtest.h>

#include "tests/support/scratch.h"

namespace mendfs::testing::admin {
namespace {

TEST(SimulatedAdmin, NoMixUpDestroysWhatCouldStillBeHad) {
  const std::uint64_t first = setting("MENDFS_TEST_SEED", 1);
  const std::uint64_t count = setting("MENDFS_TEST_HISTORIES", 100);
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    // So that a hang or an abort has its seed too.
    std::cout << "seed " << seed << '\n' << std::flush;
    if (const std::string breach = play_history(seed); !breach.empty()) ADD_FAILURE() << breach;
  }
}

TEST(SimulatedAdmin, SeedsThatOnceFailedPass) {
  for (const std::uint64_t seed : {7121, 7224, 7668, 9885}) EXPECT_EQ(play_history(seed), "");
}

}  // namespace
}  // namespace mendfs::testing::admin
