#include "backend/segment/shard_writer.h"
#include "tests/backend/test_pool.h"
#include "tests/support/simulated_runtime.h"

namespace mendfs::testing {
namespace {

using namespace backend;

Failure write_a_shard(TestPool& pool, std::size_t disk) {
  ShardWriter writer(*pool, pool.ids[disk], IoClass::kWrite, "mendfs.data/00/shard");
  const Blocks block(1);
  std::ranges::fill(block.bytes(), 7);
  writer.write(0, block);
  writer.sync();
  return writer.wait();
}

Failure read_a_shard(TestPool& pool, std::size_t disk) {
  const auto read = [](Disk& on) { on.read("mendfs.data/00/shard", 0, Blocks(1), Access::kRead); };
  return pool->submit(pool.ids[disk], IoClass::kRead, read).wait();
}

/// A label with one field changed, and a hash to match.
Bytes label_with(std::size_t offset, std::uint8_t value) {
  Bytes bytes = encode(Label{});
  bytes[offset] = value;
  std::ranges::copy(sha256(ByteView(bytes).first(4064)), bytes.begin() + 4064);
  return bytes;
}

TEST(Label, AnyChangedByteVoidsIt) {
  const Label label{random_uuid(), random_uuid(), {7, 9}};
  Bytes bytes = encode(label);
  EXPECT_EQ(decode_label(bytes), label);
  for (std::uint8_t& byte : bytes) {
    byte ^= 1;
    ASSERT_FALSE(decode_label(bytes));
    byte ^= 1;
  }
  EXPECT_FALSE(decode_label(ByteView(bytes).first(100)));
}

TEST(Label, AnUnknownVersionOrFeatureIsRefusedByName) {
  EXPECT_TRUE(mentions(Failure::of([] { std::ignore = decode_label(label_with(8, 2)); }).message,
                       "format 2"));
  EXPECT_TRUE(mentions(Failure::of([] { std::ignore = decode_label(label_with(12, 8)); }).message,
                       "feature 3"));

  TestPool pool(2);
  write_file(pool.paths[1] / kLabelNames[0], label_with(8, 2));
  EXPECT_TRUE(mentions(Failure::of([&] { pool.reopen(); }).message, "format 2"));
}

TEST(Label, OneCopyIsEnoughAndMendsTheOther) {
  TestPool pool(1);
  flip_byte(pool.paths[0] / kLabelNames[0], 20);
  pool->probe();
  EXPECT_EQ(pool.state(0), DiskState::kOnline);
  const auto repair = [](Disk& disk) { return disk.check_label(true); };
  EXPECT_EQ(pool->ask(pool.ids[0], IoClass::kBackground, repair), 1);
  EXPECT_EQ(pool->ask(pool.ids[0], IoClass::kBackground, repair), 2);
}

TEST(Pool, ADiskIsMissingOnceItsDirectoryIsDeletedRenamedOrEmptied) {
  const SimulatedTime time;
  TestPool pool(4);
  pool->watch();
  stdfs::remove_all(pool.paths[0]);
  stdfs::rename(pool.paths[1], pool.scratch / "elsewhere");
  empty_directory(pool.paths[2]);
  for (const std::size_t disk : {0, 1, 2}) {
    EXPECT_TRUE(eventually([&] { return pool.state(disk) == DiskState::kMissing; })) << disk;
  }
  EXPECT_EQ(pool.state(3), DiskState::kOnline);

  stdfs::rename(pool.scratch / "elsewhere", pool.paths[1]);
  EXPECT_TRUE(eventually([&] { return pool.state(1) == DiskState::kOnline; }));
  EXPECT_FALSE(write_a_shard(pool, 1));
}

TEST(Pool, ADirectoryWithoutItsLabelIsNeverWrittenTo) {
  TestPool pool(1);
  empty_directory(pool.paths[0]);
  EXPECT_EQ(write_a_shard(pool, 0).code, ENODEV) << "even before a probe has noticed";
  pool->probe();
  pool.reopen();
  EXPECT_TRUE(stdfs::is_empty(pool.paths[0]));
}

TEST(Pool, ADiskIsKnownByItsLabelAndNotItsPath) {
  TestPool pool(2);
  TestPool other(1);
  stdfs::remove_all(pool.paths[0]);
  stdfs::rename(pool.paths[1], pool.paths[0]);
  stdfs::copy(other.paths[0], pool.paths[1]);
  const auto before = fingerprint(pool.paths[1]);
  pool.reopen();
  EXPECT_EQ(pool->disks()[1].member.path, pool.paths[0]);
  EXPECT_EQ(pool.state(1), DiskState::kOnline);
  EXPECT_TRUE(mentions(pool->disks()[0].reason, "another volume"));
  EXPECT_EQ(fingerprint(pool.paths[1]), before);
}

TEST(Pool, ADiskWhoseWritesKeepFailingIsFailedAndLaterTakenInAgain) {
  const SimulatedTime time;
  TestPool pool(1);
  pool.faults.at(pool.paths[0]).write_error = EIO;
  for (int i = 0; i < 3; ++i) EXPECT_EQ(write_a_shard(pool, 0).code, EIO);
  EXPECT_EQ(pool.state(0), DiskState::kFailed);

  pool.faults.at(pool.paths[0]).write_error = 0;
  pool->watch();
  EXPECT_TRUE(eventually([&] { return pool.state(0) == DiskState::kOnline; }));
}

TEST(Pool, ADiskThatFailsAgainAtOnceHasBeenAwaySinceTheFirstTime) {
  const SimulatedTime time;
  TestPool pool(1);
  pool.faults.at(pool.paths[0]).only_data = true;
  pool.faults.at(pool.paths[0]).write_error = EIO;
  pool->watch();
  const auto fail_it = [&] {
    EXPECT_TRUE(eventually([&] { return pool.state(0) == DiskState::kOnline; }));
    while (write_a_shard(pool, 0).code == EIO) continue;
    return pool->disks()[0].left_at;
  };
  const Clock::time_point start = Clock::now();
  const Clock::time_point first = fail_it();
  EXPECT_GE(first, start);
  EXPECT_EQ(fail_it(), first);
}

TEST(Pool, ADiskThatWasGivenUpOnIsNotRevivedByTheLateAnswer) {
  TestPool pool(1);
  ASSERT_FALSE(write_a_shard(pool, 0));
  DiskFaults& faults = pool.faults.at(pool.paths[0]);
  pool.pull(0);
  stdfs::rename(pool.paths[0].native() + ".away", pool.paths[0]);
  faults.write_error = EROFS;
  faults.before_error = [&] {
    std::ignore =
        pool->submit(pool.ids[0], IoClass::kRead, [](Disk& disk) { disk.fail("too slow"); }).wait();
  };
  pool->probe();
  EXPECT_EQ(read_a_shard(pool, 0).code, ENODEV);
}

TEST(Pool, OneReadErrorFailsADiskOnlyIfItsLabelCannotBeReadEither) {
  TestPool pool(1);
  ASSERT_FALSE(write_a_shard(pool, 0));
  DiskFaults& faults = pool.faults.at(pool.paths[0]);
  faults.read_error = EIO;
  for (const bool only_data : {true, false}) {
    faults.only_data = only_data;
    EXPECT_EQ(read_a_shard(pool, 0).code, EIO);
    pool->probe();
    EXPECT_EQ(pool.state(0), only_data ? DiskState::kOnline : DiskState::kFailed);
  }
}

TEST(Pool, ADiskIsNotBlamedForBeingFullOrForWhatTheDaemonLacks) {
  TestPool pool(1);
  for (const int code : {ENOSPC, EMFILE, ENOMEM}) {
    pool.faults.at(pool.paths[0]).write_error = code;
    for (int i = 0; i < 5; ++i) EXPECT_EQ(write_a_shard(pool, 0).code, code);
  }
  EXPECT_EQ(pool.state(0), DiskState::kOnline);
  EXPECT_EQ(pool->disks()[0].errors, 0);
}

TEST(Pool, ADiskThatTurnsReadOnlyStillServesReads) {
  TestPool pool(1);
  ASSERT_FALSE(write_a_shard(pool, 0));
  pool.faults.at(pool.paths[0]).write_error = EROFS;
  EXPECT_EQ(write_a_shard(pool, 0).code, EROFS);
  EXPECT_EQ(pool.state(0), DiskState::kReadOnly);
  EXPECT_FALSE(read_a_shard(pool, 0));
}

TEST(Pool, NobodyWaitsForAHungDiskForEver) {
  const SimulatedTime time;
  TestPool pool(1, std::chrono::seconds(2));
  ASSERT_FALSE(write_a_shard(pool, 0));
  pool.faults.at(pool.paths[0]).set_hung(true);
  EXPECT_EQ(read_a_shard(pool, 0).code, ETIMEDOUT);
  EXPECT_EQ(pool.state(0), DiskState::kFailed);
  EXPECT_EQ(read_a_shard(pool, 0).code, ENODEV) << "the next caller does not wait at all";
  pool.faults.at(pool.paths[0]).set_hung(false);
}

TEST(Pool, WhoeverBeginsToWaitLaterIsReleasedAsSoonAsTheDiskIsFoundHung) {
  const SimulatedTime time;
  TestPool pool(1, std::chrono::seconds(4));
  ASSERT_FALSE(write_a_shard(pool, 0));
  pool.faults.at(pool.paths[0]).set_hung(true);
  const Thread reader("reader", [&] { EXPECT_EQ(read_a_shard(pool, 0).code, ETIMEDOUT); });
  sleep_for(std::chrono::seconds(1));
  pool->set_io_timeout(std::chrono::hours(24));
  const Clock::time_point began = Clock::now();
  EXPECT_TRUE(write_a_shard(pool, 0));
  EXPECT_LT(Clock::now() - began, std::chrono::hours(1));
  pool.faults.at(pool.paths[0]).set_hung(false);
}

TEST(Pool, ADiskThatHangsWhileItIsLookedAtIsFailedAndHidesNoOthersDeparture) {
  const SimulatedTime time;
  TestPool pool(3, std::chrono::seconds(2));
  pool->watch();
  pool.faults.at(pool.paths[0]).hangs_in_stat = true;
  pool.faults.at(pool.paths[0]).set_hung(true);
  sleep_for(std::chrono::seconds(1));
  stdfs::remove_all(pool.paths[1]);
  EXPECT_TRUE(eventually([&] { return pool.state(1) == DiskState::kMissing; }));
  EXPECT_TRUE(eventually([&] { return pool.state(0) == DiskState::kFailed; }));
  EXPECT_EQ(pool.state(2), DiskState::kOnline);
  pool.faults.at(pool.paths[0]).set_hung(false);
  EXPECT_TRUE(eventually([&] { return pool.state(0) == DiskState::kOnline; }));
}

TEST(Pool, AWriterThatMeetsANewerEpochStopsWriting) {
  TestPool pool(2);
  write_label(*open_posix_directory(pool.paths[0]), {pool.volume, pool.members[0].uuid, {9, 9}});
  pool->probe();
  EXPECT_TRUE(pool->is_fenced());
  EXPECT_EQ(write_a_shard(pool, 1).code, EROFS);
}

TEST(Pool, ProbingAnIdleDiskReadsAndWritesNothing) {
  TestPool pool(1);
  pool->probe();
  const DiskFaults& disk = pool.faults.at(pool.paths[0]);
  const std::uint64_t before = disk.bytes_read + disk.bytes_written;
  for (int i = 0; i < 10; ++i) pool->probe();
  EXPECT_EQ(disk.bytes_read + disk.bytes_written, before);
}

TEST(Pool, AnotherVolumesDiskAtAMembersPathIsReadOnceAndThenLeftToSleep) {
  const SimulatedTime time;
  TestPool pool(1);
  const TestPool other(1);
  pool.pull(0);
  stdfs::copy(other.paths[0], pool.paths[0]);
  pool->watch();
  ASSERT_TRUE(eventually([&] { return mentions(pool->disks()[0].reason, "another volume"); }));
  const std::uint64_t before = pool.faults.at(pool.paths[0]).bytes_read;
  sleep_for(std::chrono::seconds(2));
  EXPECT_EQ(pool.faults.at(pool.paths[0]).bytes_read, before);

  stdfs::remove_all(pool.paths[0]);
  stdfs::rename(pool.paths[0].native() + ".away", pool.paths[0]);
  EXPECT_TRUE(eventually([&] { return pool.state(0) == DiskState::kOnline; }));
}

TEST(RunningClock, TimeInWhichNobodyRanHardlyCounts) {
  const SimulatedTime time;
  backend::RunningClock clock;
  const Clock::duration before = clock.elapsed();
  sleep_for(std::chrono::milliseconds(800));
  EXPECT_EQ(clock.elapsed() - before, backend::RunningClock::kLookInterval);
  EXPECT_LT(clock.since_pause(), clock.elapsed());
}

}  // namespace
}  // namespace mendfs::testing
