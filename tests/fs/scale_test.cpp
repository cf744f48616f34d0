#include <gtest/gtest.h>
#include <sqlite3.h>

#include "tests/support/volume/test_volume.h"
#include "tools/bench/synthetic.h"

namespace mendfs::testing {
namespace {

/// By name, how many steps SQLite's virtual machine takes for each piece of work.
std::map<std::string, double> steps_with(std::uint64_t segments) {
  TestVolume volume("rs:2+1", 4);
  bench::add_phantom_segments(*volume, segments);
  volume.reopen();
  std::map<std::string, double> steps;
  for (const bool is_degraded : {false, true}) {
    if (is_degraded) volume.pull(0);
    volume->sync();
    for (const auto& [name, work] : bench::catalogue_free_work(*volume, is_degraded)) {
      const auto count = [](void* counter) {
        ++*static_cast<double*>(counter);
        return 0;
      };
      sqlite3* const database = volume->metadata.lock()->working_copy.database().handle();
      sqlite3_progress_handler(database, 1, count, &steps[name]);
      work();
      sqlite3_progress_handler(database, 0, nullptr, nullptr);
    }
  }
  return steps;
}

TEST(Scale, StatusDfACommitAndTheStartOfARepairDoNotScanTheCatalogue) {
  // With fewer, the first pages that a repair reads would not be full.
  const std::map<std::string, double> few = steps_with(1200);
  const std::map<std::string, double> many = steps_with(7200);
  ASSERT_EQ(few.size(), 5);
  for (const auto& [name, steps] : few) {
    EXPECT_GT(steps, 0) << name;
    EXPECT_LT(many.at(name), 1.1 * steps) << name;
  }
}

TEST(Scale, ASealSparesTheCheckOfEveryRowUntilTheFileChanges) {
  TestVolume volume("rs:2+1");
  volume.put("file", 1000);
  volume.close();
  EXPECT_TRUE(volume.lock().is_database_marked_clean());
  volume.tamper("UPDATE extents SET skip = 1");
  EXPECT_FALSE(volume.lock().is_database_marked_clean());
  volume.open();
  EXPECT_TRUE(volume.holds("file"));

  // Nor is what went wrong while it was open sealed in.
  volume.close();
  volume.options.database = fs::DatabaseTrust::kAsIs;
  volume.tamper("UPDATE extents SET skip = 1");
  volume.open();
  volume.close();
  EXPECT_FALSE(volume.lock().is_database_marked_clean());
}

}  // namespace

}  // namespace mendfs::testing
