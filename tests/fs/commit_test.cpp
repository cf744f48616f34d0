#include "fs/tasks/orphans.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using fs::VolumeState;

std::uint64_t disk_traffic(TestVolume& volume) {
  return volume.total(&DiskFaults::bytes_read) + volume.total(&DiskFaults::bytes_written);
}

/// Cuts the power `steps` writes and syncs into three commits, the second with a checkpoint, and
/// loses a disk too. Returns false once they all finish first.
bool cut_power_after(int steps, bool lose_database) {
  TestVolume volume("rs:2+1");
  const auto version = [](int number) { return random_bytes(30'000, number); };
  const auto write_version = [&](int number) {
    volume.write("a", 0, version(number));
    volume.write("b" + std::to_string(number), 0, version(number));
    if (number > 0) volume->names.unlink({InodeId::kRoot, "b" + std::to_string(number - 1)});
    number == 2 ? volume->committer.checkpoint_if_possible() : volume->sync();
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
    volume.recover();
  }
  volume.open();

  const int found =
      volume.has("b" + std::to_string(acknowledged)) ? acknowledged : acknowledged + 1;
  EXPECT_TRUE(same_bytes(volume.read("a"), version(found)));
  EXPECT_TRUE(same_bytes(volume.read("b" + std::to_string(found)), version(found)));
  EXPECT_EQ(volume->metadata.lock()->tree.inode_count(), 3);
  EXPECT_EQ(volume.check(true).faults_left, 0);
  for (const backend::DiskStatus& disk : volume->pool.disks()) {
    for (const fs::Orphan& orphan : volume->orphans.on_disk(disk.member.id)) {
      // Disks alone cannot tell a crash from a backup that was made while they were mounted.
      EXPECT_TRUE(lose_database && orphan.kind == fs::Orphan::Kind::kSetAside) << orphan.path;
    }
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
  volume.recover();
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Commit, TheTimerCommitsWithNoFsync) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.options.commit_interval = std::chrono::milliseconds(20);
  volume.reopen();
  volume->start();
  volume.write("file", 0, bytes_of("never synced"));
  ASSERT_TRUE(eventually([&] {
    const auto state = volume->metadata.lock();
    return state->buffers.bytes() == 0 && !state->working_copy.has_changes();
  }));
  volume.crash();
  volume.open();
  EXPECT_TRUE(same_bytes(volume.read("file"), bytes_of("never synced")));
}

TEST(Commit, AWriterIsHeldBackAtTheBufferLimitUntilTheDisksCatchUp) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.options.buffer_bytes = 4 * kMiB;
  volume.reopen();
  volume.expected["file"] = random_bytes(20 * kMiB, 1);
  volume->commit_timer.start();
  volume.faults(0).set_hung(true);
  Thread writer("writer", [&] { volume.write("file", 0, volume.expected["file"]); });

  std::uint64_t most = 0;
  const auto buffered = [&] {
    return most = std::max(most, volume->metadata.lock()->buffers.bytes());
  };
  EXPECT_TRUE(eventually([&] { return buffered() >= 3 * kMiB; }));
  EXPECT_LE(volume->names.stat(volume.file("file")).size, 4 * kMiB);
  volume.faults(0).set_hung(false);
  EXPECT_TRUE(eventually(
      [&] { return buffered() > 0 && volume->names.stat(volume.file("file")).size == 20 * kMiB; }));
  writer.join();
  EXPECT_LE(most, 4 * kMiB + kKiB);
  EXPECT_TRUE(volume.holds_everything());
}

/// The most that is buffered, of 12 MiB that are written in turns to so many files.
std::uint64_t most_buffered(std::size_t files) {
  TestVolume volume("rs:2+1");
  volume.options.buffer_bytes = 8 * kMiB;
  volume.reopen();
  const Bytes piece(64 * kKiB, 1);
  std::uint64_t most = 0;
  for (std::size_t i = 0; i < 192; ++i) {
    volume.write(std::to_string(i % files), i / files * piece.size(), piece);
    most = std::max(most, volume->metadata.lock()->buffers.bytes());
  }
  return divide_up(most, kMiB);
}

TEST(Commit, TheBufferGivesWayToACrowdOfWritersAndToWhatIsInTransit) {
  EXPECT_EQ(most_buffered(1), 8);
  EXPECT_EQ(most_buffered(40), 4);
  {
    const backend::Blocks read_ahead(27 * kMiB / backend::kBlockBytes - 1);
    EXPECT_EQ(most_buffered(1), 5);
    const bulk::Transit requests(100 * kMiB);
    EXPECT_EQ(most_buffered(1), 2);
  }
  EXPECT_EQ(most_buffered(1), 8);
}

TEST(Commit, AShardWhoseSyncFailedIsOwedAndThenRebuilt) {
  const SimulatedTime time;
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
  for (const std::size_t disk : {volume.holder_of(0), volume.holder_of(1)}) {
    stdfs::rename(volume.disks[disk], volume.disks[disk].native() + ".away");
    volume.faults(disk).write_error = EIO;
  }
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
  EXPECT_EQ(volume->free_space.figures().free_bytes, 0);
  EXPECT_EQ(Failure::of([&] { volume.write("more", 0, bytes_of("x")); }).code, ENOSPC);
  EXPECT_EQ(Failure::of([&] { volume.file("another"); }).code, ENOSPC);
  volume->names.unlink({InodeId::kRoot, "more"});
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

  volume->names.unlink({InodeId::kRoot, "too much"});
  volume->sync();
  volume.crash();
  volume.recover();
  volume.open();
  EXPECT_TRUE(volume.has("innocent") && !volume.has("too much"));
}

TEST(Commit, ADiskOverItsQuotaMeansAnotherDisk) {
  TestVolume volume("rs:2+1", 4);
  volume.put("before", 1000);
  const std::size_t full = volume.holder_of(0);
  volume.faults(full).write_error = EDQUOT;
  volume.put("file", 100'000);
  EXPECT_EQ(volume.shards_on(full).size(), 1);
  EXPECT_EQ(volume.health().shards_ready, 0) << "nothing is owed";
  EXPECT_TRUE(volume.holds_everything());
}

/// One copy of the metadata is rotten, and the checkpoint that was to mend it has just failed.
void fail_to_mend_the_log(TestVolume& volume) {
  volume.put("file", 1000);
  backend::Log& log = volume->log;
  log.note_findings(log.segments().front().id, {.faults = {{0, backend::ShardState::kCorrupt}}});
  volume.faults(0).free_bytes = 100 * kKiB;
  volume.faults(0).write_error = ENOSPC;
  volume->sync();
  volume.faults(0).write_error = 0;
  volume->sync();
  ASSERT_EQ(log.available_copies(), 1) << "it was tried again, though nothing showed a change";
}

TEST(Commit, ACheckpointThatLackedRoomIsTriedAgainAsSoonAsThereIsSome) {
  TestVolume volume("mirror:2");
  fail_to_mend_the_log(volume);
  volume.faults(0).free_bytes = 0;
  volume->pool.probe();
  volume->sync();
  EXPECT_EQ(volume.health().state, VolumeState::kHealthy);
}

TEST(Commit, ACheckpointThatFailedIsTriedAgainAtTheUnmount) {
  TestVolume volume("mirror:2");
  fail_to_mend_the_log(volume);
  const std::vector<stdfs::path> before = files_below(volume.disks[0] / backend::kLogFolder);
  volume.close();
  const std::vector<stdfs::path> after = files_below(volume.disks[0] / backend::kLogFolder);
  EXPECT_EQ(after.size(), 2) << "a checkpoint and its log";
  EXPECT_EQ(std::ranges::find_first_of(after, before), after.end());
}

TEST(Commit, LookingAtAnIdleVolumeTouchesNoDiskAndReadingCommitsNothing) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume->start();
  // The threads have time for two looks at the disks, to show that they are at work.
  const auto let_threads_run = [] { sleep_for(std::chrono::milliseconds(1100)); };
  std::uint64_t before = 0;
  ASSERT_TRUE(eventually([&] {
    before = disk_traffic(volume);
    let_threads_run();
    return disk_traffic(volume) == before;
  }));
  std::ignore = volume->names.stat(volume.file("file"));
  std::ignore = volume->free_space.figures();
  std::ignore = volume.health();
  volume->sync();
  volume->pool.probe();
  let_threads_run();
  EXPECT_EQ(disk_traffic(volume), before);

  EXPECT_TRUE(volume.holds("file"));
  EXPECT_FALSE(volume->metadata.lock()->working_copy.has_changes());
}

TEST(Commit, APauseInChangesCommitsThemLongBeforeTheTimerWould) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.options.commit_interval = std::chrono::hours(1);
  volume.reopen();
  volume->commit_timer.start();
  // The timer commits once as it starts, which may take in the first.
  for (const char* name : {"first", "second"}) {
    const std::uint64_t before = volume->log.position().record;
    volume.write(name, 0, bytes_of("text"));
    EXPECT_TRUE(eventually([&] { return volume->log.position().record > before; }));
  }
}

TEST(Commit, AnFsyncIsNotAcknowledgedOnAFewDisksThatCouldNotHoldData) {
  TestVolume volume("rs:2+1");
  volume.put("file", 1000);
  volume.pull(1);
  volume.pull(2);
  volume->names.rename({InodeId::kRoot, "file"}, {InodeId::kRoot, "renamed"},
                       fs::RenameMode::kReplace);
  EXPECT_EQ(Failure::of([&] { volume->sync(); }).code, EIO);
  volume.put_back(1);
  volume->sync();
  EXPECT_EQ(volume->log.available_copies(), 2U);
}

}  // namespace
}  // namespace mendfs::testing
