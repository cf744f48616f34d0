#include "fs/admin/attach.h"
#include "fs/admin/purge.h"
#include "fs/admin/recover.h"
#include "fs/admin/replace.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

fs::Attachment attach(TestVolume& volume, const stdfs::path& path, bool rejoin = false) {
  return fs::attach_disk(*volume, path, rejoin);
}

void rotate(const std::vector<stdfs::path>& paths) {
  const stdfs::path aside = paths[0].native() + ".aside";
  stdfs::rename(paths[0], aside);
  for (std::size_t i = 1; i < paths.size(); ++i) stdfs::rename(paths[i], paths[i - 1]);
  stdfs::rename(aside, paths.back());
}

TEST(MovedDisks, AreFoundByTheirLabelsInAnyOrderWithNoRebuild) {
  const SimulatedTime time;
  TestVolume volume("rs:3+2");
  volume.put("file", kMiB);
  volume.close();
  rotate(volume.disks);
  volume.open();
  EXPECT_EQ(volume.status_of(1).member.path, volume.disks[0]);
  EXPECT_TRUE(volume.is_clean());

  volume->start();
  rotate({volume.disks[1], volume.disks[3]});
  EXPECT_TRUE(eventually([&] { return volume.status_of(2).member.path == volume.disks[3]; }));
  EXPECT_TRUE(volume.becomes(fs::VolumeState::kHealthy));
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_EQ(volume->repairer.totals().shards, 0U);
}

TEST(MovedDisks, OneAtANewPathIsTakenInAndStaysThere) {
  TestVolume volume("rs:2+1");
  volume.put("file", kMiB);
  volume.pull(1);
  EXPECT_FALSE(attach(volume, volume.disks[1].native() + ".away").is_new);
  volume.reopen();
  EXPECT_TRUE(volume.is_clean());
}

TEST(MovedDisks, AnEmptyDirectoryBecomesANewDisk) {
  TestVolume volume("rs:2+1");
  volume.put("file", kMiB);
  volume.pull(1);
  EXPECT_TRUE(mentions(Failure::of([&] { attach(volume, volume.scratch.make("disk1")); }).message,
                       "disk replace"));
  EXPECT_TRUE(attach(volume, volume.scratch.make("new")).is_new);
  volume.reopen();
  EXPECT_EQ(volume.check(true).faults_left, 0U);
  volume.pull(0);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(MovedDisks, ADatabaseFromBeforeTheyWereAllReplacedIsBroughtForward) {
  TestVolume volume("mirror:2");
  volume.close();
  stdfs::copy(volume.home, volume.scratch / "backup");
  volume.open();
  volume.put("file", 1000);
  for (const stdfs::path& disk : volume.disks) {
    empty_directory(disk);
    fs::replace_disk(*volume, disk, disk, keep_going);
  }
  volume.close();
  stdfs::remove_all(std::exchange(volume.home, volume.scratch / "backup"));
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_TRUE(volume.is_clean());
}

TEST(MovedDisks, ACloneIsRefusedByNameAndNeverWrittenTo) {
  TestVolume volume("rs:2+2");
  volume.put("old", 100'000);
  volume.pull(3);
  stdfs::copy(volume.disks[0], volume.disks[3], stdfs::copy_options::recursive);
  const std::vector<std::string> before = fingerprint(volume.disks[3]);
  volume.reopen();
  volume.put("new", 100'000);
  EXPECT_TRUE(mentions(volume.status_of(3).reason, "a clone of disk " + volume.disks[0].native()));
  EXPECT_TRUE(mentions(Failure::of([&] { attach(volume, volume.disks[3]); }).message,
                       "is a clone of the disk " + volume.disks[0].native()));
  EXPECT_EQ(fingerprint(volume.disks[3]), before);
}

/// Disks 0 and 1 go on with the volume's own directory, and disks 2 and 3 with a copy of it.
class SplitPool : public ::testing::TestWithParam<int> {
 protected:
  void SetUp() override {
    volume_.put("common", 100'000);
    volume_.close();
    // The original is out of sight, as on another machine.
    stdfs::copy(own_home_, other_home_);
    stdfs::rename(own_home_, volume_.scratch / "hidden");
    write_apart(other_home_, {0, 1}, "theirs", GetParam());
    stdfs::rename(volume_.scratch / "hidden", own_home_);
    write_apart(own_home_, {2, 3}, "ours", 2);
  }

  void write_apart(const stdfs::path& home, std::array<std::size_t, 2> away,
                   const std::string& name, int mounts) {
    volume_.home = home;
    for (const std::size_t disk : away) volume_.pull(disk);
    for (int i = 0; i < mounts; ++i) {
      volume_.open();
      volume_.put(name, 50'000);
      volume_.close();
    }
    for (const std::size_t disk : away) volume_.put_back(disk);
  }

  void expect_only(const std::string& kept, const std::string& other, std::size_t rival) {
    EXPECT_TRUE(volume_.holds("common") && volume_.holds(kept));
    EXPECT_FALSE(volume_.has(other));
    EXPECT_TRUE(volume_.status_of(rival).is_kept_out() &&
                volume_.status_of(rival + 1).is_kept_out());
  }

  TestVolume volume_{"mirror:4"};
  const stdfs::path own_home_ = volume_.home;
  const stdfs::path other_home_ = volume_.scratch / "other";
};

TEST_P(SplitPool, EachDatabaseKeepsToItsOwnHalfAndLeavesTheOtherAlone) {
  const std::vector<std::string> theirs = fingerprint(volume_.disks[2]);
  volume_.open();
  expect_only("ours", "theirs", 2);
  volume_.put("more", 1000);
  std::ignore = volume_.check(true);
  volume_.close();
  EXPECT_EQ(fingerprint(volume_.disks[2]), theirs);

  volume_.home = other_home_;
  volume_.open();
  expect_only("theirs", "ours", 0);
}

TEST_P(SplitPool, RecoverTakesOneHalfAndTheOtherRejoinsOnlyWhenToldTo) {
  volume_.home = volume_.scratch / "recovered";
  EXPECT_TRUE(mentions(Failure::of([&] {
                         fs::recover_volume(volume_.home, volume_.disks, volume_.options);
                       }).message,
                       "Choose one part"));
  fs::recover_volume(volume_.home, {volume_.disks[2], volume_.disks[3]}, volume_.options);
  volume_.open();
  expect_only("theirs", "ours", 0);

  EXPECT_TRUE(
      mentions(Failure::of([&] { attach(volume_, volume_.disks[0]); }).message, "--rejoin"));
  for (const std::size_t disk : {0, 1}) attach(volume_, volume_.disks[disk], true);
  EXPECT_EQ(volume_.check(true).faults_left, 0U);
  volume_.reopen();
  EXPECT_TRUE(volume_.is_clean());
  EXPECT_GT(volume_.shards_on(0).size(), volume_.shards_on(2).size());
  std::ignore = fs::purge(*volume_, UINT64_MAX, keep_going);
  EXPECT_EQ(volume_.shards_on(0).size(), volume_.shards_on(2).size());
}

TEST_P(SplitPool, AHalfThatReturnsToAMountedVolumeIsKeptOutToo) {
  for (const std::size_t disk : {2, 3}) volume_.pull(disk);
  volume_.open();
  for (const std::size_t disk : {2, 3}) volume_.put_back(disk);
  expect_only("ours", "theirs", 2);
  EXPECT_TRUE(volume_->access.is_writable());
}

TEST_P(SplitPool, ADiskThatAnotherDaemonIsWritingToDoesNotRejoin) {
  fs::Volume other(fs::VolumeDirectory::try_lock(other_home_).value(), volume_.options);
  volume_.open();
  const std::vector<std::string> before = fingerprint(volume_.disks[2]);
  EXPECT_EQ(Failure::of([&] { attach(volume_, volume_.disks[2], true); }).code, EBUSY);
  EXPECT_EQ(fingerprint(volume_.disks[2]), before);
}

TEST(SplitPools, DisksOfTheOtherHalfThatHoldNoneOfItsLogAreKeptOutToo) {
  TestVolume volume("mirror:2", 8);
  volume.close();
  const stdfs::path own = volume.home;
  stdfs::copy(own, volume.scratch / "other");
  volume.options.force = true;
  for (const std::size_t first_away : {0, 4}) {
    volume.home = first_away == 0 ? volume.scratch / "other" : own;
    volume.options.named_disks.clear();
    for (std::size_t i = 0; i < 4; ++i) {
      volume.pull(first_away + i);
      volume.options.named_disks.push_back(volume.disks[4 - first_away + i]);
    }
    volume.open();
    volume.put(std::to_string(first_away), 1000);
    volume.close();
    for (std::size_t i = 0; i < 4; ++i) volume.put_back(first_away + i);
  }
  volume.open();
  for (std::size_t slot = 0; slot < 8; ++slot) {
    EXPECT_EQ(volume.status_of(slot).standing == backend::Standing::kDiverged, slot >= 4) << slot;
  }
}

TEST(SplitPools, OneCommitByADaemonThatRanThroughTheSplitIsEnoughToTell) {
  TestVolume volume("mirror:2");
  volume.put("common", 1000);
  volume.pull(1);
  volume.put("ours", 1000);
  volume.close();
  volume.put_back(1);
  volume.pull(0);
  volume.home = volume.scratch / "other";
  fs::recover_volume(volume.home, volume.disks, volume.options);
  volume.put_back(0);
  volume.open();
  EXPECT_EQ(volume.status_of(0).standing, backend::Standing::kDiverged);
}

INSTANTIATE_TEST_SUITE_P(OtherHalfMountedSoOften, SplitPool, ::testing::Values(1, 2, 4));

}  // namespace
}  // namespace mendfs::testing
