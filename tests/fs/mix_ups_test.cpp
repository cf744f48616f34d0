// What admins do with backups and copies. tests/admin does the same at random.

#include "fs/admin/attach.h"
#include "fs/admin/key_change.h"
#include "fs/admin/purge.h"
#include "fs/admin/recover.h"
#include "fs/tasks/deleter.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

stdfs::path back_up(const stdfs::path& directory) {
  stdfs::path copy = directory.native() + ".backup";
  stdfs::copy(directory, copy, stdfs::copy_options::recursive);
  return copy;
}

void restore(const stdfs::path& directory) {
  stdfs::remove_all(directory);
  stdfs::rename(directory.native() + ".backup", directory);
}

void delete_file(TestVolume& volume, const std::string& name) {
  volume->names.unlink({InodeId::kRoot, name});
  volume->sync();
}

/// Whether `recover --read-only` lists a state in which the file is whole.
bool can_be_rescued(TestVolume& volume, const std::string& name) {
  const Scratch scratch;
  fs::Options options = volume.options;
  options.read_only = true;
  for (const auto& state : fs::recover_volume(scratch / "list", volume.disks, options).states) {
    options.state = state.name;
    fs::recover_volume(scratch / state.name, volume.disks, options);
    fs::Volume rescued(fs::VolumeDirectory::try_lock(scratch / state.name).value(), options);
    const std::optional<meta::Inode> file = rescued.names.lookup({InodeId::kRoot, name});
    Bytes bytes(volume.expected.at(name).size());
    if (!file || Failure::of([&] { std::ignore = rescued.contents.read(file->id, 0, bytes); })) {
      continue;
    }
    if (bytes == volume.expected.at(name)) return true;
  }
  return false;
}

TEST(MixUps, ABackupMadeWhileMountedIsKnownAfterACloseByItsStampAndAfterACrashByItsLog) {
  for (const bool closes : {true, false}) {
    TestVolume volume("rs:2+1");
    volume.put("deleted", 10'000);
    std::ranges::for_each(volume.disks, back_up);
    delete_file(volume, "deleted");
    closes ? volume.close() : volume.crash();
    std::ranges::for_each(volume.disks, restore);

    volume.open();
    EXPECT_TRUE(mentions(volume->access.doubt, closes ? "as it left them" : "made while mounted"));
    volume.options.force = true;
    volume.reopen();
    EXPECT_EQ(volume->access.is_writable(), !closes);
    std::ignore = Failure::of([&] { std::ignore = volume.check(true); });
    volume.close();
    EXPECT_TRUE(can_be_rescued(volume, "deleted")) << closes;
  }
}

TEST(MixUps, ABackupThatIsPutBackUnderTheSameMountIsSetAside) {
  TestVolume volume("rs:2+1");
  volume.put("deleted", 10'000);
  std::ranges::for_each(volume.disks, back_up);
  delete_file(volume, "deleted");
  std::ranges::for_each(volume.disks, restore);
  for (int looks = 0; looks < 2; ++looks) volume->pool.probe();
  EXPECT_GT(volume.check(true).set_aside.files, 0U);
  volume.close();
  EXPECT_TRUE(can_be_rescued(volume, "deleted"));
}

TEST(MixUps, RecoverOnABackupOfOneDiskLeavesTheLivePoolAlone) {
  TestVolume volume("mirror:3");
  volume.put("file", 10'000);
  volume.close();
  const stdfs::path backup = back_up(volume.disks[0]);
  const auto before = fingerprint(volume.disks[1]);
  EXPECT_EQ(Failure::of([&] { fs::recover_volume(volume.scratch / "new", {backup}); }).code, EROFS);
  EXPECT_FALSE(stdfs::exists(volume.scratch / "new"));
  fs::recover_volume(volume.scratch / "new", {backup}, {.force = true});
  fs::Volume(fs::VolumeDirectory::try_lock(volume.scratch / "new").value(), {.force = true})
      .close();
  EXPECT_EQ(fingerprint(volume.disks[1]), before);
}

TEST(MixUps, ACopyOfVolumeOwnsNoDiskUnlessItsOriginalIsGone) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.close();
  const stdfs::path original = std::exchange(volume.home, back_up(volume.home));
  const auto before = fingerprint(volume.disks[0]);
  volume.options.force = true;
  volume.open();
  EXPECT_TRUE(mentions(volume->access.doubt, "is a copy of " + original.native()));
  volume.close();
  EXPECT_EQ(fingerprint(volume.disks[0]), before);

  stdfs::remove_all(original);
  volume.options.force = false;
  volume.open();
  EXPECT_TRUE(volume->access.is_writable());
  EXPECT_TRUE(volume.holds_everything());
}

TEST(MixUps, AForcedRepairThatFailsDoesNotVouchForADamagedDatabase) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.close();
  volume.tamper("UPDATE extents SET skip = skip + 1");
  for (const std::size_t disk : {0, 1, 2}) volume.pull(disk);
  std::ignore = Failure::of(
      [&] { std::ignore = fs::repair_closed_volume(volume.lock(), {.force = true}, keep_going); });
  for (const std::size_t disk : {0, 1, 2}) volume.put_back(disk);
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
}

TEST(MixUps, AHistoryKeepsItsPassphraseWhenADamagedDatabaseFallsBackToIt) {
  TestVolume volume("mirror:2", 0, "old");
  volume.put("file", 10'000);
  volume.close();
  std::ranges::for_each(volume.disks, back_up);
  volume.open();
  std::ignore =
      fs::change_key(*volume, backend::Secret(bytes_of("old")), backend::Secret(bytes_of("new")));
  volume.close();
  std::ranges::for_each(volume.disks, restore);
  volume.tamper("UPDATE extents SET skip = skip + 1");
  volume.options.force = true;
  volume.open();
  EXPECT_TRUE(volume->access.is_writable());
  EXPECT_TRUE(volume.holds_everything());
}

TEST(MixUps, AShardOnADiskThatWasGivenUpServesWhenItIsNeededAndIsNotPurged) {
  TestVolume volume("mirror:2", 3);
  volume.put("file", 10'000);
  const std::size_t given_up = volume.holder_of(0);
  volume.pull(given_up);
  ASSERT_EQ(volume.check(true).damaged_files.size(), 0U);
  for (std::size_t disk = 0; disk < 3; ++disk) {
    if (disk != given_up) stdfs::remove(volume.shards_on(disk).at(0));
  }
  ASSERT_EQ(volume.check(true).damaged_files.size(), 1U);
  volume.put_back(given_up);
  std::ignore = fs::purge(*volume, UINT64_MAX, keep_going);
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_EQ(volume.check(true).faults_left, 0U);
}

TEST(MixUps, WhatWasFreedWhileADiskWasAwayIsDeletedFromItEvenAfterACrash) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.reopen();
  volume.pull(0);
  delete_file(volume, "file");
  volume.crash();
  volume.put_back(0);
  ASSERT_EQ(volume.shards_on(0).size(), 1);
  volume.open();
  EXPECT_EQ(volume.check(true).set_aside.files, 0U);
  EXPECT_EQ(volume.shards_on(0).size(), 0);
}

TEST(MixUps, TheOldCopyOfMovedDataStaysWhileTheNewIsAway) {
  TestVolume volume("mirror:2");
  volume.put("file", 10'000);
  volume.reopen();
  volume.pull(1);
  volume.set_layout(InodeId::kRoot, "mirror:1");
  volume.put_back(1);
  volume.pull(0);
  ASSERT_FALSE(volume.holds("file"));
  volume->deleter.finish(volume->relocator.lock());
  volume.close();
  EXPECT_TRUE(can_be_rescued(volume, "file"));

  volume.put_back(0);
  volume.open();
  EXPECT_EQ(volume.check(true).set_aside.files, 0U);
  EXPECT_EQ(volume.shards_on(1).size(), 0);
}

TEST(MixUps, ARecoveryTellsTheLabelsOfANewDiskOnlyOnceItHasWrittenItsOwnLog) {
  TestVolume volume("mirror:2");
  volume.grow();
  volume.crash();
  const auto count_in = [](const stdfs::path& disk) {
    return backend::read_label(*backend::open_posix_directory(disk)).label.value().next_disk;
  };
  // As if the crash had come before the labels were told.
  for (const stdfs::path& disk : volume.disks) {
    const auto directory = backend::open_posix_directory(disk);
    backend::Label label = backend::read_label(*directory).label.value();
    label.next_disk = 3;
    backend::write_label(*directory, label);
  }
  volume.faulty.restart();
  volume.faulty.lose_power_after(20);
  ASSERT_TRUE(Failure::of([&] { volume.recover(); }));
  volume.faulty.restart();
  for (const stdfs::path& disk : volume.disks) EXPECT_EQ(count_in(disk), 3U);
  volume.recover();
  for (const stdfs::path& disk : volume.disks) EXPECT_EQ(count_in(disk), 4U);
}

TEST(MixUps, PurgeRemovesNoMoreThanWasAgreedToAndNothingWhileDataIsLost) {
  TestVolume volume("mirror:2", 0, "secret");
  volume.put("deleted", 10'000);
  volume.close();
  back_up(volume.disks[1]);
  volume.open();
  delete_file(volume, "deleted");
  volume.close();
  restore(volume.disks[1]);
  volume.open();
  fs::attach_disk(*volume, volume.disks[1], true);
  const std::uint64_t files = volume.check(true).set_aside.files;

  const auto purge = [&](std::uint64_t agreed) {
    return Failure::of([&] { std::ignore = fs::purge(*volume, agreed, keep_going); });
  };
  EXPECT_EQ(purge(files - 1).code, ESTALE);
  volume.put("unreadable", 1000);
  volume.pull(0);
  for (const stdfs::path& shard : volume.shards_on(1)) {
    if (stdfs::file_size(shard) == 2 * backend::kBlockBytes) stdfs::remove(shard);
  }
  ASSERT_FALSE(volume.holds("unreadable"));
  EXPECT_EQ(purge(files).code, EBUSY) << "what is set aside may hold the last copy";
  volume.put_back(0);
  EXPECT_EQ(volume.check(true).faults_left, 0U);
  EXPECT_TRUE(can_be_rescued(volume, "deleted"));
  EXPECT_FALSE(purge(files));
  EXPECT_FALSE(can_be_rescued(volume, "deleted"));
  EXPECT_TRUE(volume.is_clean());
}

}  // namespace
}  // namespace mendfs::testing
