#include "fs/admin/recover.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

TEST(Opening, AnOldDatabaseIsBroughtForwardAndDeletesNothing) {
  for (const bool past_a_checkpoint : {false, true}) {
    TestVolume volume("rs:2+1");
    volume.put("old", 10'000);
    volume.close();
    const Bytes backup = read_file(volume.home / fs::kDatabaseName);
    volume.open();
    volume.put("new", 10'000);
    if (past_a_checkpoint) volume->committer.checkpoint();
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
  EXPECT_FALSE(volume->access.is_writable());
  volume.options.force = true;
  volume.reopen();
  EXPECT_EQ(volume.check(true).set_aside.files, 3U);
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
  EXPECT_TRUE(mentions(volume->access.doubt, "latest changes"));
}

TEST(Opening, ARecordThatOnlyTheDatabaseStillHasIsNoReasonForDoubt) {
  TestVolume volume("rs:2+1");
  volume.put("first", 1000);
  volume.put("second", 1000);
  const backend::Segment log = volume->log.segments().back();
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
  EXPECT_TRUE(volume->access.is_writable());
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
    EXPECT_TRUE(volume->access.is_writable()) << ahead;
    EXPECT_EQ(volume.status_of(0).state, backend::DiskState::kOnline) << ahead;
  }
}

TEST(Opening, ASecondWriterThroughACopyOfTheVolumeIsRefused) {
  TestVolume volume("rs:2+1");
  volume.close();
  stdfs::copy(volume.home, volume.scratch / "copy");
  volume.open();
  const auto open_copy = [&] {
    fs::Volume(fs::VolumeDirectory::try_lock(volume.scratch / "copy").value(),
               {.named_disks = volume.disks});
  };
  EXPECT_EQ(Failure::of(open_copy).code, EBUSY);
  volume.put("still writable", 1000);
  EXPECT_TRUE(volume.is_clean());
}

}  // namespace
}  // namespace mendfs::testing
