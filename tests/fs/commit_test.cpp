#include <thread>

#include "fs/create.h"
#include "fs/recover.h"
#include "fs/upkeep/inventory.h"
#include "tests/fs/test_volume.h"

namespace mendfs::testing {
namespace {

using fs::VolumeState;

std::uint64_t disk_traffic(TestVolume& volume) {
  std::uint64_t bytes = 0;
  for (std::size_t i = 0; i < volume.disks.size(); ++i) {
    bytes += volume.faults(i).bytes_read + volume.faults(i).bytes_written;
  }
  return bytes;
}

/// Cuts the power `steps` writes and syncs into three commits, the second with a checkpoint, and
/// loses a disk too. Returns false once they all finish first.
bool cut_power_after(int steps, bool lose_database) {
  TestVolume volume("rs:2+1");
  const auto version = [](int number) { return random_bytes(30'000, number); };
  const auto write_version = [&](int number) {
    volume.write("a", 0, version(number));
    volume.write("b" + std::to_string(number), 0, version(number));
    if (number > 0) volume.names().unlink({InodeId::kRoot, "b" + std::to_string(number - 1)});
    number == 2 ? volume.store().committer().checkpoint_if_possible() : volume->sync();
  };
  write_version(0);
  // The first segment is closed, so the next commit makes one and drops one.
  volume.reopen();

  volume.faulty.lose_power_after(steps);
  int acknowledged = 0;
  while (acknowledged < 3 && !Failure::of([&] { write_version(acknowledged + 1); })) ++acknowledged;
  const bool was_cut = volume.faulty.has_lost_power();
  // With the power off nothing is acknowledged, though the daemon may see some disks go first.
  volume.crash();
  volume.faulty.restart();
  if (lose_database) {
    stdfs::remove_all(volume.home);
    fs::recover_volume(volume.home, volume.disks, volume.options);
  }
  volume.open();

  const int found =
      volume.has("b" + std::to_string(acknowledged)) ? acknowledged : acknowledged + 1;
  EXPECT_TRUE(same_bytes(volume.read("a"), version(found)));
  EXPECT_TRUE(same_bytes(volume.read("b" + std::to_string(found)), version(found)));
  EXPECT_EQ(volume.store().lock()->tree.inode_count(), 3);
  EXPECT_EQ(volume.check(true).faults_left, 0);
  for (const backend::DiskStatus& disk : volume.store().pool().disks()) {
    EXPECT_TRUE(fs::find_strays(volume.store(), disk.member.id).empty());
  }
  return was_cut;
}

TEST(Commit, APowerCutAtAnyStepLeavesOneMomentNoEarlierThanTheLastSync) {
  int steps = 1;
  for (; !HasFailure(); ++steps) {
    SCOPED_TRACE(steps);
    if (!cut_power_after(steps, steps % 2 == 0)) break;
  }
  EXPECT_GT(steps, 40);
}

TEST(Commit, WhatWasSyncedOutlivesAPowerCutThatAlsoCostsDisks) {
  TestVolume volume("lrc:4+2+1");
  volume.put("first", 100'000);
  volume.put("second", 3 * kMiB);
  volume.crash();
  volume.faulty.restart();
  volume.pull(0);
  volume.pull(1);
  stdfs::remove_all(volume.home);
  fs::recover_volume(volume.home, volume.disks, volume.options);
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Commit, TheTimerCommitsWithNoFsync) {
  TestVolume volume("rs:2+1");
  volume.options.commit_interval = std::chrono::milliseconds(20);
  volume.reopen();
  volume->start();
  volume.write("file", 0, bytes_of("never synced"));
  ASSERT_TRUE(eventually([&] {
    const auto state = volume.store().lock();
    return state->buffers.bytes() == 0 && !state->working_copy.has_changes();
  }));
  volume.crash();
  volume.open();
  EXPECT_TRUE(same_bytes(volume.read("file"), bytes_of("never synced")));
}

TEST(Commit, AWriterIsHeldBackAtTheBufferLimitUntilTheDisksCatchUp) {
  TestVolume volume("rs:2+1");
  volume.options.buffer_bytes = 4 * kMiB;
  volume.reopen();
  volume.expected["file"] = random_bytes(20 * kMiB, 1);
  volume.store().committer().start();
  volume.faults(0).set_hung(true);
  std::jthread writer([&] { volume.write("file", 0, volume.expected["file"]); });

  std::uint64_t most = 0;
  const auto buffered = [&] {
    return most = std::max(most, volume.store().lock()->buffers.bytes());
  };
  EXPECT_TRUE(eventually([&] { return buffered() >= 3 * kMiB; }));
  EXPECT_LE(volume.names().stat(volume.file("file")).size, 4 * kMiB);
  volume.faults(0).set_hung(false);
  EXPECT_TRUE(eventually([&] {
    return buffered() > 0 && volume.names().stat(volume.file("file")).size == 20 * kMiB;
  }));
  writer.join();
  EXPECT_LE(most, 4 * kMiB + kKiB);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Commit, AShardWhoseSyncFailedIsOwedAndThenRebuilt) {
  TestVolume volume("rs:2+1");
  volume.put("before", 10'000);
  volume.faults(1).only_data = true;
  volume.faults(1).sync_error = EIO;
  volume.put("during", 10'000);
  volume.faults(1).sync_error = 0;
  EXPECT_EQ(volume.health().state, VolumeState::kDegraded);

  volume->start();
  EXPECT_TRUE(volume.becomes(VolumeState::kHealthy));
  volume.pull(0);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Commit, AStripeThatDoesNotDecodeIsWrittenAgainElsewhere) {
  TestVolume volume("rs:2+1", 5);
  volume.put("before", 10'000);
  stdfs::rename(volume.disks[0], volume.scratch / "away0");
  stdfs::rename(volume.disks[1], volume.scratch / "away1");
  volume.faults(0).write_error = volume.faults(1).write_error = EIO;
  volume.put("after", 10'000);
  volume.crash();
  volume.options.force = true;
  volume.open();
  EXPECT_TRUE(volume.holds("after"));
}

TEST(Commit, WithTooFewDisksWritesFailPromptlyAndNothingAcceptedIsLost) {
  TestVolume volume("rs:2+1");
  volume.expected["accepted"] = random_bytes(50'000, 1);
  volume.write("accepted", 0, volume.expected["accepted"]);
  volume.pull(0);
  volume.pull(1);
  EXPECT_EQ(Failure::of([&] { volume.write("accepted", 0, bytes_of("refused")); }).code, EIO);
  EXPECT_EQ(Failure::of([&] { volume->sync(); }).code, EIO);
  EXPECT_EQ(Failure::of([&] { volume.file("refused"); }).code, EIO);
  EXPECT_TRUE(volume.holds("accepted"));

  volume.put_back(0);
  volume.put("later", 1000);
  volume.reopen();
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Commit, AFullVolumeGivesEnospcToTheWriter) {
  TestVolume volume("rs:2+1");
  volume.put("kept", 10'000);
  volume.file("more");
  volume.faults(2).free_bytes = kMiB;
  volume.reopen();
  EXPECT_EQ(volume->capacity().free_bytes, 0);
  EXPECT_EQ(Failure::of([&] { volume.write("more", 0, bytes_of("x")); }).code, ENOSPC);
  EXPECT_EQ(Failure::of([&] { volume.file("another"); }).code, ENOSPC);
  volume.names().unlink({InodeId::kRoot, "more"});
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_TRUE(volume.is_clean());
}

TEST(Commit, DeletingTheFileThatDoesNotFitLetsTheCommitThrough) {
  TestVolume volume("rs:2+1");
  volume.write("too much", 0, random_bytes(100'000, 1));
  volume.file("innocent");
  volume.faults(2).only_data = true;
  volume.faults(2).write_error = ENOSPC;
  EXPECT_EQ(Failure::of([&] { volume->sync(); }).code, ENOSPC);
  EXPECT_TRUE(mentions(describe(volume.check()), "fault: cannot commit"));

  volume.names().unlink({InodeId::kRoot, "too much"});
  volume->sync();
  volume.crash();
  stdfs::remove_all(volume.home);
  fs::recover_volume(volume.home, volume.disks, volume.options);
  volume.open();
  EXPECT_TRUE(volume.has("innocent") && !volume.has("too much"));
}

TEST(Commit, ADiskOverItsQuotaMeansAnotherDisk) {
  TestVolume volume("rs:2+1", 4);
  volume.faults(0).write_error = EDQUOT;
  volume.put("file", 100'000);
  EXPECT_EQ(volume.shards_on(3).size(), 1);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Commit, LookingAtAnIdleVolumeTouchesNoDiskAndReadingCommitsNothing) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.store().pool().probe();
  const std::uint64_t before = disk_traffic(volume);
  std::ignore = volume.names().stat(volume.file("file"));
  std::ignore = volume->capacity();
  std::ignore = volume.health();
  volume->sync();
  volume.store().pool().probe();
  EXPECT_EQ(disk_traffic(volume), before);

  EXPECT_TRUE(volume.holds("file"));
  EXPECT_FALSE(volume.store().lock()->working_copy.has_changes());
}

TEST(Commit, AnFsyncIsNotAcknowledgedOnAFewDisksThatCouldNotHoldData) {
  TestVolume volume("rs:2+1");
  volume.put("file", 1000);
  volume.pull(1);
  volume.pull(2);
  volume.names().rename({InodeId::kRoot, "file"}, {InodeId::kRoot, "renamed"},
                        fs::RenameMode::kReplace);
  EXPECT_EQ(Failure::of([&] { volume->sync(); }).code, EIO);
  volume.put_back(1);
  volume->sync();
  EXPECT_EQ(volume.store().log().copies_at_hand(), 2U);
}

TEST(Opening, AnOldDatabaseIsBroughtForwardAndDeletesNothing) {
  for (const bool past_a_checkpoint : {false, true}) {
    TestVolume volume("rs:2+1");
    volume.put("old", 10'000);
    volume.close();
    const Bytes backup = read_file(volume.home / fs::kDatabaseName);
    volume.open();
    volume.put("new", 10'000);
    if (past_a_checkpoint) volume.store().committer().checkpoint();
    volume.close();
    write_file(volume.home / fs::kDatabaseName, backup);

    volume.options.read_only = true;
    volume.open();
    EXPECT_TRUE(volume.holds_everything());
    EXPECT_TRUE(volume.is_clean());
    volume.close();
    EXPECT_TRUE(same_bytes(read_file(volume.home / fs::kDatabaseName), backup));

    volume.options.read_only = false;
    volume.open();
    EXPECT_EQ(describe(volume.check(true)), "");
    EXPECT_TRUE(volume.holds_everything());
  }
}

TEST(Opening, AnOldDatabaseWithNoLogToCheckItByIsReadOnlyAndEvenIfForcedDeletesNothing) {
  TestVolume volume("rs:2+1");
  volume.close();
  const Bytes backup = read_file(volume.home / fs::kDatabaseName);
  volume.open();
  volume.put("new", 10'000);
  volume.close();
  write_file(volume.home / fs::kDatabaseName, backup);
  for (const stdfs::path& disk : volume.disks) stdfs::remove_all(disk / backend::kLogFolder);

  volume.open();
  EXPECT_FALSE(volume.store().is_writable());
  volume.options.force = true;
  volume.reopen();
  EXPECT_TRUE(mentions(volume.check(true).notes.at(0), "no segment claims 3 files"));
  EXPECT_EQ(volume.shards_on(0).size(), 1);
}

TEST(Opening, ALostLogIsWrittenAgainFromTheDatabase) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.close();
  for (const stdfs::path& disk : volume.disks) stdfs::remove_all(disk / backend::kLogFolder);
  volume.open();
  EXPECT_TRUE(volume.is_clean());
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Opening, ADamagedDatabaseIsNeverAnEmptyTree) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.close();
  for (const Bytes& contents : {Bytes(), random_bytes(20'000, 1)}) {
    write_file(volume.home / fs::kDatabaseName, contents);
    EXPECT_TRUE(mentions(Failure::of([&] { volume.open(); }).message, "mendfs recover"));
  }
  stdfs::remove(volume.home / fs::kDatabaseName);
  EXPECT_TRUE(mentions(Failure::of([&] { volume.open(); }).message, "mendfs recover"));

  stdfs::rename(volume.disks[0], volume.scratch / "moved");
  fs::recover_volume(volume.home, {volume.disks[2], volume.scratch / "moved", volume.disks[1]},
                     volume.options);
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_TRUE(volume.is_clean());
}

TEST(Opening, WithFewerThanHalfOfItsDisksAVolumeIsReadOnlyUnlessForced) {
  TestVolume volume("mirror:3");
  volume.put("file", 10'000);
  volume.close();
  volume.pull(0);
  volume.pull(1);
  const auto before = fingerprint(volume.disks[2]);
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_EQ(Failure::of([&] { volume.file("new"); }).code, EROFS);
  EXPECT_EQ(fingerprint(volume.disks[2]), before);

  volume.options.force = true;
  volume.reopen();
  volume.put("new", 10'000);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Opening, AfterACrashWithTheLatestRecordsOnAbsentDisksAVolumeIsReadOnly) {
  TestVolume volume("mirror:2");
  volume.pull(1);
  volume.put("only on the first disk", 1000);
  volume.crash();
  volume.pull(0);
  volume.put_back(1);
  volume.open();
  EXPECT_TRUE(mentions(volume.store().doubt(), "latest changes"));
}

TEST(Opening, ARecordThatOnlyTheDatabaseStillHasIsNoReasonForDoubt) {
  TestVolume volume("rs:2+1");
  volume.put("first", 1000);
  volume.put("second", 1000);
  const backend::Segment log = volume.store().log().segments().back();
  volume.crash();
  // As if the last record had reached only the disk that then dies, and an opening had taken it in.
  const auto index_of = [&](std::size_t copy) {
    return static_cast<std::size_t>(log.shards[copy].disk) - 1;
  };
  stdfs::resize_file(volume.disks[index_of(0)] / backend::ShardName{log.id, 0}.path(),
                     log.shard_bytes() - backend::kBlockBytes);
  volume.tamper("UPDATE working_copy SET claimed_epoch = claimed_epoch + 1");
  volume.pull(index_of(1));
  volume.open();
  EXPECT_TRUE(volume.store().is_writable());
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Opening, TheStampOfAnOpeningThatDiedAtOnceIsNotTakenForAnotherDaemon) {
  for (const std::uint64_t ahead : {1, 2, 100}) {
    TestVolume volume("rs:2+1");
    volume.put("file", 1000);
    volume.crash();
    const auto disk = backend::open_posix_directory(volume.disks[0]);
    backend::Label label = backend::read_label(*disk).label.value();
    label.epoch = {label.epoch.number + ahead, 42};
    backend::write_label(*disk, label);
    volume.pull(0);
    volume.open();
    volume.put_back(0);
    EXPECT_TRUE(volume.store().is_writable()) << ahead;
    EXPECT_EQ(volume.status_of(0).state, backend::DiskState::kOnline) << ahead;
  }
}

TEST(Opening, ASecondWriterThroughACopyOfTheVolumeIsRefused) {
  TestVolume volume("rs:2+1");
  volume.close();
  stdfs::copy(volume.home, volume.scratch / "copy");
  volume.open();
  const auto open_copy = [&] {
    fs::Volume(fs::VolumeDirectory::try_lock(volume.scratch / "copy").value(), {});
  };
  EXPECT_EQ(Failure::of(open_copy).code, EBUSY);
  volume.put("still writable", 1000);
  EXPECT_TRUE(volume.is_clean());
}

}  // namespace
}  // namespace mendfs::testing
