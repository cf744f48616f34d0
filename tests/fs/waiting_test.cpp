// Nobody waits for somebody else's work. Time is simulated, so these are not timed tests.
// ThreadSanitizer needs real time, and does not run them.

#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using namespace std::chrono_literals;

Clock::duration time_of_fsync(TestVolume& volume, const std::string& name, std::size_t size) {
  const Clock::time_point began = Clock::now();
  volume.write(name, 0, volume.expected[name] = random_bytes(size, size));
  volume->fsync();
  return Clock::now() - began;
}

std::size_t disk_with_the_log(TestVolume& volume) {
  return fs::number_of(volume->log.segments().back().shards.front().disk) - 1;
}

TEST(StalledDisks, AnFsyncGoesOnWithinTwoSecondsAsWellProtectedAndNothingIsRepaired) {
  for (const std::size_t size : {100, 500'000, 5'000'000}) {
    const SimulatedTime time;
    TestVolume volume("lrc:4+2+1");
    volume->start();
    volume.put("before", 500'000);
    const std::size_t slow = disk_with_the_log(volume);
    const std::size_t protection = volume.health().losses_survivable;
    volume->fsync();
    volume.faults(slow).set_hung(true);
    EXPECT_LT(time_of_fsync(volume, "first", size), 2s);
    EXPECT_LT(time_of_fsync(volume, "second", size), 100ms);
    sleep_for(8s);
    EXPECT_EQ(volume.health().state, fs::VolumeState::kHealthy);
    EXPECT_EQ(volume.health().losses_survivable, protection);

    volume.faults(slow).set_hung(false);
    sleep_for(30s);
    volume->sync();
    EXPECT_EQ(volume.status_of(slow).errors, 0);
    EXPECT_EQ(volume->repairer.totals().rebuilt_bytes, 0);
    EXPECT_EQ(volume.layouts_of(volume.file("first")), std::set<std::string>{"lrc:4+2+1"});
    EXPECT_TRUE(volume.holds_everything());
    EXPECT_TRUE(volume.is_clean());
  }
}

TEST(StalledDisks, AnFsyncWaitsForOneThatItsProtectionNeeds) {
  const SimulatedTime time;
  TestVolume volume("mirror:2");
  volume.faults(0).set_hung(true);
  const Thread spinning_up("disk", [&] {
    sleep_for(10s);
    volume.faults(0).set_hung(false);
  });
  EXPECT_GE(time_of_fsync(volume, "file", 500'000), 9s);
  EXPECT_EQ(volume.health().state, fs::VolumeState::kHealthy);
}

TEST(StalledDisks, AMoveMakesWayForAnFsyncAndEndsLater) {
  const SimulatedTime time;
  TestVolume volume("rs:3+2");
  volume.put("file", 500'000);
  // The move reads only the first three shards.
  const std::size_t slow = volume.holder_of(4);
  volume.faults(slow).set_hung(true);
  Thread mover("mover", [&] { EXPECT_TRUE(volume->relocator.evacuate(1, keep_going)); });
  sleep_for(100ms);
  EXPECT_LT(time_of_fsync(volume, "log", 100), 2s);
  volume.faults(slow).set_hung(false);
  mover.join();
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_TRUE(volume.is_clean());
}

TEST(StalledDisks, AMoveEndsThoughOneIsAlwaysSlowAndFsyncsNeverStop) {
  const SimulatedTime time;
  TestVolume volume("rs:3+2");
  volume.put("file", 500'000);
  volume.faults(volume.holder_of(4)).write_delay_ms = 2000;
  std::atomic<bool> has_moved = false;
  const Thread mover("mover", [&] { has_moved = volume->relocator.evacuate(1, keep_going); });
  for (int i = 0; i < 300 && !has_moved; ++i) {
    std::ignore = time_of_fsync(volume, "log", 100);
    sleep_for(300ms);
  }
  EXPECT_TRUE(has_moved);
}

TEST(Checkpoints, CommitsGoOnBesideOneAndAreInTheLogAfterIt) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  // A checkpoint is read back, and a commit reads nothing.
  for (std::size_t disk = 0; disk < 3; ++disk) volume.faults(disk).read_delay_ms = 400;
  const backend::SegmentId former = volume->log.segments().front().id;
  Thread writer("checkpoint", [&] { volume->committer.checkpoint(); });
  sleep_for(50ms);
  EXPECT_LT(time_of_fsync(volume, "beside", 200'000), 50ms);
  EXPECT_EQ(volume->log.segments().front().id, former);
  writer.join();
  EXPECT_NE(volume->log.segments().front().id, former);

  for (std::size_t disk = 0; disk < 3; ++disk) volume.faults(disk).read_delay_ms = 0;
  volume.crash();
  volume.faulty.restart();
  volume.recover();
  volume.open();
  EXPECT_TRUE(volume.holds("beside"));
}

TEST(Checkpoints, CommitsGoOnBesideACheckOfTheDatabaseWhichFindsNoFault) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  for (std::size_t disk = 0; disk < 3; ++disk) volume.faults(disk).read_delay_ms = 100;
  std::atomic<bool> is_checked = false;
  const Thread checker("fsck", [&] {
    EXPECT_TRUE(volume.is_clean());
    is_checked = true;
  });
  for (int i = 0; i < 30 && !is_checked; ++i) {
    sleep_for(70ms);
    EXPECT_LT(time_of_fsync(volume, std::to_string(i), 100), 50ms);
  }
}

TEST(Checkpoints, AnOpeningAfterACrashWritesNone) {
  TestVolume volume("rs:2+1");
  volume.put("file", 1000);
  const backend::SegmentId former = volume->log.segments().front().id;
  volume.crash();
  volume.faulty.restart();
  volume.open();
  EXPECT_EQ(volume->log.segments().front().id, former);
  EXPECT_TRUE(volume.is_clean());
}

TEST(Backlog, ACopyMayBufferLittleWhileSomeProgramCallsFsyncAndAllOtherwise) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  for (std::size_t disk = 0; disk < 3; ++disk) volume.faults(disk).write_delay_ms = 5;
  const auto most_buffered = [&] {
    std::uint64_t most = 0;
    for (std::uint64_t i = 0; i < 12; ++i) {
      volume.write("copy", i * kMiB, Bytes(kMiB, 1));
      most = std::max(most, volume->metadata.lock()->buffers.bytes());
    }
    volume->sync();
    return most;
  };
  std::ignore = time_of_fsync(volume, "log", 100);
  EXPECT_LE(most_buffered(), 4 * kMiB);
  sleep_for(3s);
  EXPECT_GE(most_buffered(), 12 * kMiB);
}

}  // namespace
}  // namespace mendfs::testing
