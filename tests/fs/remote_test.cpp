#include <gtest/gtest.h>

#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

/// Makes the disk far away, and has the volume measure that.
void move_far_away(TestVolume& volume, std::size_t disk) {
  volume.faults(disk).read_delay_ms = 60;
  // A busy machine can make any other seem far for a while.
  const auto is_far = [](const backend::DiskStatus& one) {
    return one.latency > std::chrono::milliseconds(5);
  };
  EXPECT_TRUE(eventually([&] {
    volume.reopen();
    return std::ranges::count_if(volume->pool.disks(), is_far) == 1;
  }));
  volume.faults(disk).data_bytes_read = 0;
}

TEST(FarDisks, AReadGoesRoundOneWhereNearOnesWillDo) {
  for (const char* spec : {"mirror:2", "rs:2+1"}) {
    TestVolume volume(spec);
    volume.put("file", 3000);
    move_far_away(volume, 0);
    EXPECT_GE(volume.status_of(0).latency, std::chrono::milliseconds(50));
    EXPECT_TRUE(volume.holds("file"));
    EXPECT_EQ(volume.faults(0).data_bytes_read, 0) << spec;
  }
}

TEST(FarDisks, ARepairPrefersNearOnesButReadsNoMoreForThat) {
  for (const auto& [spec, uses_it] : {std::pair("rs:2+2", false), {"lrc:4+2+1", true}}) {
    TestVolume volume(spec);
    volume.put("file", 100'000);
    move_far_away(volume, 1);
    stdfs::remove(volume.shards_on(0).at(0));
    volume->metadata.lock()->catalogue.set_shard(1, 0, backend::DiskId{1},
                                                 backend::ShardState::kMissing);
    fs::Repairer& repairer = volume->repairer;
    EXPECT_FALSE(repairer.repair_all({}, keep_going));
    EXPECT_EQ(repairer.totals().read_bytes, 2 * repairer.totals().rebuilt_bytes) << spec;
    EXPECT_EQ(volume.faults(1).data_bytes_read > 0, uses_it) << spec;
  }
}

}  // namespace

}  // namespace mendfs::testing
