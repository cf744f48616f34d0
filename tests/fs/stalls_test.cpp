#include "fs/state/disks.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

TEST(HungDisks, ReadsGoRoundOneLongBeforeItIsGivenUpAndDoNotPileUpOnIt) {
  const SimulatedTime time;
  for (const char* spec : {"rs:3+2", "lrc:4+2+1"}) {
    TestVolume volume(spec);
    volume.options.io_timeout = std::chrono::hours(1);
    volume.reopen();
    volume.put("file", 2 * kMiB);
    volume.faults(0).set_hung(true);
    for (int i = 0; i < 20; ++i) EXPECT_TRUE(volume.holds("file"));
    EXPECT_LE(volume->pool.load_of(volume.status_of(0).member.id, backend::IoClass::kRead).jobs,
              4U);
    volume.faults(0).set_hung(false);
    EXPECT_EQ(volume.status_of(0).errors, 0U);
    EXPECT_TRUE(volume.is_clean());
  }
}

TEST(HungDisks, AReadWaitsForThoseThatItCannotDoWithout) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.put("file", 1000);
  for (std::size_t disk = 0; disk < 3; ++disk) volume.faults(disk).set_hung(true);
  Thread reader("reader", [&] { EXPECT_TRUE(volume.holds("file")); });
  EXPECT_TRUE(eventually([&] {
    return volume->pool.load_of(volume.status_of(2).member.id, backend::IoClass::kRead).wait >
           std::chrono::milliseconds(600);
  }));
  for (const std::size_t disk : {1, 2}) volume.faults(disk).set_hung(false);
  reader.join();
  volume.faults(0).set_hung(false);
}

TEST(HungDisks, WritesGoOnWithoutOneAndItIsCaughtUpWhenItAnswers) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.options.io_timeout = std::chrono::seconds(2);
  volume.reopen();
  volume->start();
  volume.faults(0).set_hung(true);
  for (int i = 0; i < 5; ++i) volume.put(std::to_string(i), 100'000);
  EXPECT_EQ(volume.status_of(0).state, backend::DiskState::kFailed);
  volume.faults(0).set_hung(false);
  EXPECT_TRUE(volume.becomes(fs::VolumeState::kHealthy));
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Shortages, WhileTheDaemonLacksDescriptorsOrMemoryNoDiskIsBlamedAndThenAllGoesOn) {
  for (const int shortage : {EMFILE, ENOMEM}) {
    TestVolume volume("rs:2+1");
    volume.put("before", 100'000);
    const auto set = [&](int code) {
      for (std::size_t disk = 0; disk < 3; ++disk) {
        volume.faults(disk).read_error = volume.faults(disk).write_error = code;
      }
    };
    set(shortage);
    volume.write("during", 0, volume.expected["during"] = random_bytes(100'000, 1));
    for (int i = 0; i < 5; ++i) EXPECT_TRUE(Failure::of([&] { volume->sync(); }));
    EXPECT_FALSE(volume.holds("before"));
    set(0);
    for (std::size_t disk = 0; disk < 3; ++disk) EXPECT_EQ(volume.status_of(disk).errors, 0U);
    volume->sync();
    EXPECT_TRUE(volume.holds_everything());
    EXPECT_TRUE(volume.is_clean());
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
    EXPECT_EQ(errors_of(volume->metadata, volume.status_of(0)).io, expected);
    EXPECT_EQ(errors_of(volume->metadata, volume.status_of(1)).io, 0);
  }
}

}  // namespace
}  // namespace mendfs::testing
