#include "fs/state/wall_clock.h"
#include "fs/tasks/deleter.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using fs::VolumeState;
using namespace std::chrono_literals;

std::uint64_t data_read(TestVolume& volume) {
  return volume.total(&DiskFaults::data_bytes_read_uncached);
}

/// Makes a volume's segments look as if they were last verified this many days ago.
void age_segments(TestVolume& volume, const std::vector<int>& days) {
  for (std::size_t i = 0; i < days.size(); ++i) {
    volume->metadata.lock()->segments.set_scrubbed(i + 1,
                                                   fs::wall_clock().seconds - days[i] * 86'400L);
  }
}

TEST(Scrubber, HealsFlippedTruncatedAndDeletedShardsWithNoCommandAndNoRead) {
  const SimulatedTime time;
  TestVolume volume("lrc:6+2+2");
  volume.options.scrub_interval = 1s;
  volume.reopen();
  volume.put("file", 2 * kMiB);
  volume->start();
  // Until then, it might be the inventory at the start that finds them.
  ASSERT_TRUE(eventually([&] { return volume->scrubber.bytes_verified() > 0; }));

  const std::vector<stdfs::path> files = {volume.shards_on(0)[0], volume.shards_on(4)[0],
                                          volume.shards_on(9)[0]};
  const stdfs::path label = volume.disks[2] / backend::kLabelNames[1];
  std::vector<Bytes> originals;
  std::ranges::transform(files, std::back_inserter(originals), read_file);
  flip_byte(files[0], 100'000);
  stdfs::resize_file(files[1], 12'345);
  stdfs::remove(files[2]);
  flip_byte(label, 50);
  for (std::size_t i = 0; i < files.size(); ++i) {
    EXPECT_TRUE(is_restored(files[i], originals[i])) << files[i];
  }
  // Both copies get a new stamp.
  EXPECT_TRUE(eventually(
      [&] { return read_file(label) == read_file(volume.disks[2] / backend::kLabelNames[0]); }));
  EXPECT_TRUE(volume.becomes(VolumeState::kHealthy));
  EXPECT_TRUE(volume.is_clean());
}

TEST(Scrubber, HealsTheCopiesOfTheMetadata) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.options.scrub_interval = 1s;
  volume.reopen();
  volume.put("file", 1000);
  const stdfs::path copy = files_below(volume.disks[1] / backend::kLogFolder).at(0);
  flip_byte(copy, 5000);
  EXPECT_FALSE(volume.is_clean());
  volume->start();
  EXPECT_TRUE(eventually([&] { return !stdfs::exists(copy); }));
  EXPECT_TRUE(volume.is_clean());
}

TEST(Scrubber, TakesWhatIsDueOldestFirstAndPastTheCache) {
  TestVolume volume("rs:2+1");
  volume.options.scrub_bytes_per_second = 0;
  for (const char* name : {"a", "b", "c"}) {
    volume.put(name, 1000);
    volume.reopen();
  }
  age_segments(volume, {40, 10, 50});
  fs::Scrubber& scrubber = volume->scrubber;
  const auto oldest = [&] {
    return volume->metadata.lock()->segments.next_to_scrub(INT64_MAX - 1)->segment;
  };
  std::ignore = scrubber.step({});
  EXPECT_EQ(oldest(), 1);
  std::ignore = scrubber.step({});
  std::ignore = scrubber.step({});
  EXPECT_EQ(oldest(), 2);
  EXPECT_FALSE(scrubber.is_running());
  EXPECT_EQ(data_read(volume), backend::kBlockBytes * 2 * 3 * 2)
      << "two segments, a header and a row a shard";
}

TEST(Scrubber, KeepsItsPlaceAcrossARestart) {
  TestVolume volume("rs:2+1");
  volume.options.scrub_bytes_per_second = 0;
  volume.put("file", 8 * kMiB);
  volume.reopen();
  age_segments(volume, {40});
  std::ignore = volume->scrubber.step({});
  volume.reopen();

  fs::Scrubber& scrubber = volume->scrubber;
  do {
    std::ignore = scrubber.step({});
  } while (scrubber.is_running());
  EXPECT_EQ(data_read(volume), 3 * stdfs::file_size(volume.shards_on(0)[0]))
      << "each block just once";
}

TEST(Scrubber, DoesNotReportWhatWasMendedWhileItWasReading) {
  TestVolume volume("rs:2+1");
  volume.options.scrub_bytes_per_second = 0;
  volume.put("file", 8 * kMiB);
  volume.reopen();
  age_segments(volume, {40});
  flip_byte(volume.shards_on(0)[0], 9000);
  fs::Scrubber& scrubber = volume->scrubber;
  std::ignore = scrubber.step({});

  const backend::Segment intact = volume->metadata.find_segment(1).value();
  EXPECT_TRUE(volume.holds("file"));
  const backend::Segment corrupt = volume->metadata.find_segment(1).value();
  EXPECT_FALSE(volume->repairer.repair(std::vector<std::uint64_t>{1}, {}, keep_going));
  while (scrubber.is_running()) std::ignore = scrubber.step({});
  EXPECT_EQ(volume.health().state, VolumeState::kHealthy);

  const std::array<backend::ShardFault, 1> late_report = {{{0, backend::ShardState::kCorrupt}}};
  volume->metadata.lock()->catalogue.note_faults(corrupt, late_report);
  EXPECT_EQ(volume.health().state, VolumeState::kHealthy) << "nor does a slow reader";
  volume->metadata.lock()->catalogue.note_faults(intact, late_report);
  EXPECT_EQ(volume.health().state, VolumeState::kDegraded);
}

TEST(Scrubber, TakesShorterStepsAtALowRateAndBesideForegroundIo) {
  TestVolume volume("rs:2+1");
  volume.put("file", 8 * kMiB);
  volume.reopen();
  age_segments(volume, {40});
  EXPECT_EQ(volume->scrubber.step({.bytes_per_second = 10}).bytes, 3 * backend::kBlockBytes);
  EXPECT_LT(volume->scrubber.step({.is_foreground_busy = true}).bytes,
            volume->scrubber.step({}).bytes / 2);
}

TEST(Scrubber, ReplacesACorruptCopyOfTheMetadataThoughTheOthersAreEnough) {
  const SimulatedTime time;
  TestVolume volume("mirror:3");
  volume.options.scrub_interval = 1s;
  volume.reopen();
  volume.set_layout(InodeId::kRoot, "mirror:2");
  const stdfs::path copy = files_below(volume.disks[1] / backend::kLogFolder).at(0);
  flip_byte(copy, 5000);
  volume->start();
  EXPECT_TRUE(eventually([&] { return !stdfs::exists(copy); }));
  EXPECT_TRUE(volume.is_clean());
}

TEST(Sweeper, DeletesOldLogThatADiskOnceFailedToDelete) {
  const SimulatedTime time;
  TestVolume volume("mirror:2");
  volume->start();
  sleep_for(1s);
  const stdfs::path old = files_below(volume.disks[1] / backend::kLogFolder).at(0);
  volume.faults(1).remove_error = EIO;
  volume->committer.checkpoint();
  ASSERT_EQ(volume.status_of(1).failed_removals, 1U);
  EXPECT_TRUE(eventually([&] { return !stdfs::exists(old); }));
  EXPECT_EQ(volume.status_of(1).arrivals, 1U);
}

TEST(Sweeper, DeletesTheOldLogThatWasKeptWhileTooManyDisksWereMissing) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1", 6);
  volume.put("file", 1000);
  volume->start();
  sleep_for(1s);
  const std::array pulled{volume.holder_of(0), volume.holder_of(1)};
  for (const std::size_t disk : pulled) volume.pull(disk);
  volume->committer.checkpoint();
  const auto has_old_log = [&] {
    std::size_t files = 0;
    for (const stdfs::path& disk : volume.disks) {
      files += files_below(disk / backend::kLogFolder).size();
    }
    return files > 2 * volume->log.segments().size();
  };
  sleep_for(1s);
  ASSERT_TRUE(has_old_log());
  for (const std::size_t disk : pulled) volume.put_back(disk);
  EXPECT_TRUE(eventually([&] { return !has_old_log(); }));
}

TEST(Sweeper, OldLogThatItCannotDeleteYetIsDeletedLaterAndNotSetAside) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  const backend::Segment first = volume->log.segments().front();
  const stdfs::path disk = volume.disks[fs::number_of(first.shards[0].disk) - 1];
  const stdfs::path old = disk / backend::ShardName{first.id, 0}.path();
  const Bytes bytes = read_file(old);
  volume->committer.checkpoint();
  write_file(old, bytes);

  volume.write("file", 0, random_bytes(100'000, 1));
  for (std::size_t i = 0; i < 3; ++i) {
    volume.faults(i).only_data = true;
    volume.faults(i).write_error = EMFILE;
  }
  volume->start();
  sleep_for(2s);
  ASSERT_TRUE(stdfs::exists(old));
  for (std::size_t i = 0; i < 3; ++i) volume.faults(i).write_error = 0;
  EXPECT_TRUE(eventually([&] { return !stdfs::exists(old); }));
  EXPECT_FALSE(stdfs::exists(disk / backend::kAsideFolder));
}

TEST(Sweeper, DeletesACopyOfTheLogFromADiskThatCameLateOnceACheckpointSupersedesIt) {
  const SimulatedTime time;
  TestVolume volume("rs:2+2", 5);
  // With a spare copy, the log needs no repair for the missing disk.
  volume->log.want_copies(4);
  volume->committer.checkpoint();
  const backend::Segment image = volume->log.segments().front();
  const std::size_t late = fs::number_of(image.shards.back().disk) - 1;
  const stdfs::path copy = volume.disks[late] / backend::ShardName{image.id, 3}.path();
  volume.close();
  volume.pull(late);
  volume.open();
  volume.put_back(late);
  volume->start();
  sleep_for(2s);
  ASSERT_TRUE(stdfs::exists(copy));
  volume->committer.checkpoint();
  EXPECT_TRUE(eventually([&] { return !stdfs::exists(copy); }));
}

TEST(Sweeper, DeletesALeftoverOnceCommitsSucceedAgain) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.put("file", 1000);
  const stdfs::path leftover = volume.shards_on(0).at(0).native() + ".new";
  write_file(leftover, bytes_of("half a rebuild"));
  volume.write("file", 0, random_bytes(100'000, 1));
  volume.faults(2).only_data = true;
  volume.faults(2).write_error = ENOSPC;
  volume->start();
  sleep_for(2s);
  ASSERT_TRUE(stdfs::exists(leftover));
  volume.faults(2).write_error = 0;
  EXPECT_TRUE(eventually([&] { return !stdfs::exists(leftover); }));
}

TEST(Repair, ABadBlockMetByAReadIsMendedWithTheScrubberOff) {
  const SimulatedTime time;
  TestVolume volume("lrc:4+2+1");
  volume.options.scrub_interval = 0s;
  volume.reopen();
  volume.put("file", kMiB);
  volume->start();
  const stdfs::path shard = volume.shards_on(0)[0];
  const Bytes original = read_file(shard);
  flip_byte(shard, 9000);
  EXPECT_TRUE(volume.holds("file"));
  EXPECT_TRUE(is_restored(shard, original));
  volume.put("appended to another segment", 1000);
  EXPECT_TRUE(volume.is_clean());
}

TEST(Repair, ADiskThatComesBackIsCaughtUpAndNoMore) {
  const SimulatedTime time;
  // No narrower code stands in for this one, so its shards are owed.
  TestVolume volume("mirror:3");
  volume.put("before", 4 * kMiB);
  volume.pull(2);
  volume.put("while away", 100'000);
  EXPECT_EQ(volume.health().losses_survivable, 1);
  EXPECT_EQ(volume.health().shards_without_target, 2);

  volume->start();
  volume.put_back(2);
  EXPECT_TRUE(volume.becomes(VolumeState::kHealthy));
  EXPECT_EQ(volume->repairer.totals().rebuilt_bytes,
            divide_up(100'000, backend::kPayloadBytes) * backend::kBlockBytes);
  EXPECT_EQ(volume.health().losses_survivable, 2);
  volume.pull(0);
  volume.pull(1);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Deleter, ADiskThatIsTooFullToBeStampedIsStillFreed) {
  TestVolume volume("rs:2+1");
  volume.put("file", 100'000);
  volume.close();
  volume.faults(0).write_error = ENOSPC;
  volume.open();
  ASSERT_EQ(volume.status_of(0).state, backend::DiskState::kReadOnly);
  volume->names.unlink({InodeId::kRoot, "file"});
  volume->sync();
  volume->deleter.finish(volume->relocator.lock());
  EXPECT_EQ(volume.shards_on(0).size(), 0);

  volume.faults(0).write_error = 0;
  volume->pool.probe();
  EXPECT_EQ(volume.status_of(0).state, backend::DiskState::kOnline);
}

TEST(Repair, ADiskThatComesBackWithOldContentsIsMadeWhole) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.put("old", 100'000);
  stdfs::copy(volume.disks[1], volume.scratch / "snapshot", stdfs::copy_options::recursive);
  volume.put("new", 100'000);
  // Closing would stamp it anew, and the snapshot would then be known as one.
  volume.crash();
  stdfs::remove_all(volume.disks[1]);
  stdfs::rename(volume.scratch / "snapshot", volume.disks[1]);
  volume.open();
  volume->start();
  EXPECT_TRUE(eventually([&] { return volume->repairer.totals().shards == 1; }));
  volume.pull(0);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Repair, ShardsWaitOutTheGraceTimeAndThenMoveToASpare) {
  const SimulatedTime time;
  TestVolume volume("lrc:4+2+1", 8);
  volume.put("file", 2 * kMiB);
  const std::size_t lost = volume.holder_of(1);
  volume.pull(lost);
  EXPECT_EQ(volume.health().shards_in_grace, 1);
  EXPECT_EQ(volume.health().shards_ready, 0);

  volume.options.grace = 50ms;
  volume.reopen();
  volume->start();
  ASSERT_TRUE(volume.becomes(VolumeState::kHealthy));
  const fs::RepairTotals totals = volume->repairer.totals();
  EXPECT_EQ(totals.read_bytes, 2 * totals.rebuilt_bytes);
  EXPECT_EQ(totals.reed_solomon_bytes, 4 * totals.rebuilt_bytes);
  EXPECT_TRUE(volume.is_clean());

  volume.put_back(lost);
  EXPECT_TRUE(eventually([&] { return volume.shards_on(lost).empty(); }))
      << "its old copy is a stray";
  volume.pull(volume.holder_of(0));
  volume.pull(volume.holder_of(4));
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Repair, TheSegmentClosestToLossComesFirst) {
  TestVolume volume("rs:2+2");
  for (const char* name : {"a", "b", "c"}) {
    volume.put(name, 1000);
    volume.reopen();
  }
  for (const stdfs::path& shard : volume.shards_on(0)) flip_byte(shard, 5000);
  flip_byte(volume.shards_on(2)[1], 5000);
  for (const char* name : {"a", "b", "c"}) std::ignore = volume.holds(name);
  ASSERT_EQ(fs::RepairPlanner(volume->metadata, volume->pool, {}).next_plans(10).size(), 3);

  fs::Repairer& repairer = volume->repairer;
  std::ignore = repairer.repair_all(
      {}, [&](std::uint64_t, std::uint64_t) { return repairer.totals().shards == 0; });
  std::vector<std::uint64_t> left;
  for (const fs::RepairPlan& plan :
       fs::RepairPlanner(volume->metadata, volume->pool, {}).next_plans(10)) {
    left.push_back(plan.segment);
  }
  EXPECT_EQ(left, (std::vector<std::uint64_t>{1, 3}));
}

TEST(Repair, WhatIsBeyondRepairIsNotTriedForEver) {
  TestVolume volume("rs:2+1");
  volume.put("file", kMiB);
  flip_byte(volume.shards_on(0)[0], 9000);
  flip_byte(volume.shards_on(2)[0], 9000);
  EXPECT_FALSE(volume.holds("file"));
  fs::Repairer& repairer = volume->repairer;
  const auto pass = [&] {
    std::ignore = repairer.repair_all({}, keep_going);
    return data_read(volume);
  };
  const std::uint64_t first = pass();
  EXPECT_GT(first, 0);
  EXPECT_EQ(volume.health().state, VolumeState::kDamaged);
  EXPECT_EQ(pass(), first);
  EXPECT_EQ(repairer.totals().rebuilt_bytes, 0);
  EXPECT_EQ(volume.health().shards_ready, 0) << "so that status does not show a repair running";
}

TEST(Repair, ReadErrorsThatPassLeaveNothingLost) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  volume.options.scrub_interval = 1s;
  volume.reopen();
  volume.put("file", kMiB);
  // As a failing controller would: every disk at once, and only for a while.
  for (const std::size_t disk : {0, 1, 2}) volume.faults(disk).bad_block = 9;
  volume->start();
  ASSERT_TRUE(volume.becomes(VolumeState::kDamaged));
  ASSERT_TRUE(eventually([&] { return volume.health().shards_ready == 0; })) << "repair has tried";
  EXPECT_FALSE(volume.check(true).damaged_files.empty());

  for (const std::size_t disk : {0, 1, 2}) volume.faults(disk).bad_block = 0;
  EXPECT_TRUE(volume.holds("file"));
  EXPECT_TRUE(volume.becomes(VolumeState::kHealthy));
}

TEST(Repair, AShardWithNoRoomOnItsOwnDiskGoesToASpare) {
  TestVolume volume("rs:2+1", 4);
  volume.put("file", kMiB);
  const std::size_t full = volume.holder_of(0);
  flip_byte(volume.shards_on(full).at(0), 9000);
  volume.faults(full).free_bytes = 100'000;
  EXPECT_EQ(volume.check(true).faults_left, 0);
  for (std::size_t disk = 0; disk < 4; ++disk) {
    EXPECT_EQ(volume.shards_on(disk).size(), disk == full ? 0 : 1) << disk;
  }
}

}  // namespace
}  // namespace mendfs::testing
