#include "tests/simulator/simulator.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <span>

#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

constexpr std::size_t kRoundsPerSeed = 8;

TEST(Simulator, NoCrashBreaksAPromise) {
  const std::uint64_t wanted = setting("MENDFS_TEST_CRASHES", 100);
  std::uint64_t crashes = 0;
  for (std::uint64_t seed = setting("MENDFS_TEST_SEED", 1); crashes < wanted; ++seed) {
    // So that a hang or an abort has its seed too.
    std::cout << "seed " << seed << '\n' << std::flush;
    const Verdict verdict = simulate(seed, kRoundsPerSeed);
    EXPECT_EQ(verdict.breach, "");
    crashes += verdict.crashes;
  }
  std::cout << crashes << " crashes\n";
}

class Sabotaged : public ::testing::TestWithParam<Sabotage> {};

TEST_P(Sabotaged, TheSimulatorNotices) {
  const auto is_loss = [](const std::string& breach) {
    const std::array signs{"wrong bytes", "at any moment", "cannot be decoded in part",
                           "no whole copy"};
    const std::size_t count = GetParam() == Sabotage::kChecksumsAreIgnored ? 2 : signs.size();
    return std::ranges::any_of(std::span(signs).first(count), [&](const char* sign) {
      return breach.find(sign) != std::string::npos;
    });
  };
  std::uint64_t seed = 1;
  while (!is_loss(simulate(seed, kRoundsPerSeed, GetParam()).breach)) ASSERT_LT(++seed, 100U);
}

INSTANTIATE_TEST_SUITE_P(Defects, Sabotaged,
                         ::testing::Values(Sabotage::kDataIsNotSynced, Sabotage::kLogIsNotSynced,
                                           Sabotage::kFoldersAreNotSynced,
                                           Sabotage::kChecksumsAreIgnored));

}  // namespace
}  // namespace mendfs::testing
