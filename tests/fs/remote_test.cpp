#include <gtest/gtest.h>

#include "fs/create.h"
#include "tests/fs/test_volume.h"

namespace mendfs::testing {
namespace {

/// Makes the disk far away, and has the volume measure that.
void move_far_away(TestVolume& volume, std::size_t disk) {
  volume.faults(disk).read_delay_ms = 60;
  volume.reopen();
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
    volume.store().lock()->catalogue.set_shard(1, 0, backend::DiskId{1},
                                               backend::ShardState::kMissing);
    fs::Repairer& repairer = volume->upkeep().repairer();
    EXPECT_FALSE(repairer.repair_all({}, keep_going).failure);
    EXPECT_EQ(repairer.totals().read_bytes, 2 * repairer.totals().rebuilt_bytes) << spec;
    EXPECT_EQ(volume.faults(1).data_bytes_read > 0, uses_it) << spec;
  }
}

TEST(ErrorCounts, TheyOutliveAnOpeningAndAddUp) {
  TestVolume volume("mirror:2");
  volume.put("file", 1000);
  volume.faults(0).only_data = true;
  for (const std::uint64_t expected : {1, 2}) {
    volume.faults(0).sync_error = EIO;
    volume.put("more" + std::to_string(expected), 1000);
    volume.reopen();
    EXPECT_EQ(volume.store().errors_of(volume.status_of(0)).io, expected);
    EXPECT_EQ(volume.store().errors_of(volume.status_of(1)).io, 0);
  }
}

TEST(Fitness, ADiskThatCannotDoTheJobIsRefusedWithTheReasonAndNothingIsLeft) {
  for (const auto& [fault, reason] :
       {std::pair(&DiskFaults::sync_error, "cannot write and sync a file"),
        {&DiskFaults::rename_error, "cannot rename a file over another"}}) {
    const Scratch scratch;
    FaultyDisks faulty;
    const std::vector<stdfs::path> disks = scratch.make_disks(2);
    faulty.at(disks[1]).*fault = ENOSYS;
    const auto before = fingerprint(scratch.path());
    const Failure failure = Failure::of([&] {
      fs::create_volume(scratch / "volume", disks, codec::Layout::from_spec("mirror:2"),
                        {.open_directory = faulty.opener()});
    });
    EXPECT_TRUE(mentions(failure.message, "disk1 cannot be a disk: it " + std::string(reason)));
    EXPECT_EQ(fingerprint(scratch.path()), before);
  }
}

}  // namespace

}  // namespace mendfs::testing
