#include "tests/simulator/simulator.h"

#include <malloc.h>

#include <iostream>

#include "meta/database.h"
#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

constexpr std::size_t kRoundsPerSeed = 8;

/// As the daemon does.
[[maybe_unused]] const bool kIsTuned = [] {
  meta::tune_sqlite();
  ::mallopt(M_MMAP_THRESHOLD, 16 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 128 * kMiB);
  return true;
}();

TEST(Simulator, NoCrashBreaksAPromise) {
  const std::uint64_t wanted = setting("MENDFS_TEST_CRASHES", 500);
  std::uint64_t crashes = 0;
  for (std::uint64_t seed = setting("MENDFS_TEST_SEED", 1); crashes < wanted; ++seed) {
    // So that a failed assertion has its seed too.
    std::cout << "seed " << seed << '\n' << std::flush;
    const SimulationResult result = simulate(seed, kRoundsPerSeed);
    EXPECT_EQ(result.breach, "");
    crashes += result.crashes;
  }
  std::cout << crashes << " crashes\n";
}

// Any change to the product changes what a seed does, so each fault also has a test of its own.
TEST(Simulator, TheSeedsThatOnceFoundAFaultFindNone) {
  for (const std::uint64_t seed :
       {1049, 2094, 2148, 2353, 2700, 10015, 10067, 10423, 10495, 100194, 101789}) {
    EXPECT_EQ(simulate(seed, kRoundsPerSeed).breach, "");
  }
}

TEST(Simulator, ASeedReplaysDownToEveryByteAndItsTime) {
  std::vector<std::uint64_t> hashes;
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    hashes.push_back(simulate(seed, kRoundsPerSeed).io_hash);
  }
  // In another order, so that the heap and the caches differ.
  for (std::uint64_t seed = 6; seed >= 1; --seed) {
    EXPECT_EQ(simulate(seed, kRoundsPerSeed).io_hash, hashes[seed - 1]) << seed;
  }
  EXPECT_EQ(std::set(hashes.begin(), hashes.end()).size(), hashes.size());
}

struct Defect {
  const char* name;
  Sabotage sabotage;
  /// One of these must be in the breach.
  std::vector<std::string> signs;
};

void PrintTo(const Defect& defect, std::ostream* out) { *out << defect.name; }

class Sabotaged : public ::testing::TestWithParam<Defect> {};

TEST_P(Sabotaged, TheSimulatorNotices) {
  const auto has_sign = [](const std::string& breach) {
    return std::ranges::any_of(GetParam().signs,
                               [&](const std::string& sign) { return mentions(breach, sign); });
  };
  std::uint64_t seed = 1;
  while (!has_sign(simulate(seed, kRoundsPerSeed, GetParam().sabotage).breach)) {
    ASSERT_LT(++seed, 100U);
  }
}

std::vector<Defect> defects() {
  const std::vector<std::string> loss = {"wrong bytes", "at any moment", "too far",
                                         "cannot be decoded in part", "no whole copy"};
  return {{"data", Sabotage::kDataIsNotSynced, loss},
          {"log", Sabotage::kLogIsNotSynced, loss},
          {"folders", Sabotage::kFoldersAreNotSynced, loss},
          {"checksums", Sabotage::kChecksumsAreIgnored, {"wrong bytes", "at any moment"}},
          {"timer", Sabotage::kCommitsAreLate, {"too far"}},
          {"timeout", Sabotage::kDisksNeverTimeOut, {"a call hangs"}},
          {"idleness", Sabotage::kIdleVolumeIsRead, {"an idle volume does I/O"}},
          {"repair", Sabotage::kRepairNeverRuns, {"does not heal by itself"}}};
}

INSTANTIATE_TEST_SUITE_P(Defects, Sabotaged, ::testing::ValuesIn(defects()));

}  // namespace
}  // namespace mendfs::testing
