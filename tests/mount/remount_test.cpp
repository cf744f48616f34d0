// Changes to a mount while it stays: remounts, disks that come late, and a VOLUME that moves.

#include <sys/mount.h>
#include <sys/statvfs.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "tests/mount/posix.h"

namespace mendfs::testing {
namespace {

class Remount : public RealMount {
 protected:
  void SetUp() override {
    RealMount::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    MENDFS_NEEDS(::geteuid() == 0, "root, to change the flags of a mount");
  }

  void create_encrypted(const std::string& spec, std::size_t disks) {
    disks_ = scratch_.make_disks(disks);
    write_file(scratch_ / "key", bytes_of("a passphrase"));
    Words words = {"create", volume_, "--layout", spec, "--key-file", "key"};
    words.insert(words.end(), disks_.begin(), disks_.end());
    ASSERT_TRUE(mendfs(words).ok());
  }

  Outcome change(const std::string& options) {
    return mendfs({"mount", volume_, mount_, "-o", "remount," + options});
  }

  [[nodiscard]] bool has_flag(unsigned long flag) const {
    struct statvfs status{};
    EXPECT_EQ(::statvfs(mount_.c_str(), &status), 0);
    return (status.f_flag & flag) != 0;
  }

  [[nodiscard]] static int error_making(const stdfs::path& file) {
    return Descriptor(::open(file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600)) ? 0 : errno;
  }

  void take_away(std::size_t disk) { stdfs::rename(disks_[disk], disks_[disk].native() + ".away"); }
  void bring(std::size_t disk) { stdfs::rename(disks_[disk].native() + ".away", disks_[disk]); }

  void kill_daemon() {
    ASSERT_EQ(::kill(daemon_pid(), SIGKILL), 0);
    ASSERT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
  }
};

TEST_F(Remount, ReadOnlyClosesTheVolumeAndReadWriteOpensItWithNoPassphraseAndADiskAway) {
  create_encrypted("rs:2+1", 3);
  mount("key_file=key");
  stdfs::remove(scratch_ / "key");
  const Bytes bytes = put("file", 300'000);
  const Descriptor held(::open((mount_ / "file").c_str(), O_RDONLY | O_CLOEXEC));
  write_file(mount_ / "unsynced", bytes_of("text"));

  ASSERT_TRUE(change("ro").ok());
  EXPECT_TRUE(has_flag(ST_RDONLY));
  EXPECT_EQ(status().at("read_only"), true);
  EXPECT_EQ(error_making(mount_ / "new"), EROFS);
  const auto before = fingerprint(disks_[0]);
  ASSERT_TRUE(change("noexec").ok());
  EXPECT_TRUE(has_flag(ST_NOEXEC) && has_flag(ST_RDONLY));
  EXPECT_EQ(fingerprint(disks_[0]), before);

  take_away(2);
  ASSERT_TRUE(change("rw").ok());
  EXPECT_TRUE(has_flag(ST_NOEXEC) && !has_flag(ST_RDONLY));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "unsynced"), bytes_of("text")));
  // The new opening must know that the kernel still holds this inode.
  stdfs::remove(mount_ / "file");
  put("new", 1000);
  Bytes read(bytes.size());
  EXPECT_EQ(::read(held.get(), read.data(), read.size()), read.size());
  EXPECT_TRUE(same_bytes(read, bytes));
  bring(2);
  EXPECT_TRUE(becomes("healthy"));
  EXPECT_TRUE(mendfs({"fsck", mount_}).ok());
}

TEST_F(Remount, ReadersSeeNoErrorMeanwhile) {
  create("rs:2+1", 3);
  mount("strictatime");
  const Bytes bytes = put("file", 500'000);
  std::atomic<int> reads = 0;
  const std::jthread reader([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); ++reads) {
      ASSERT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
    }
  });
  for (const char* options : {"ro", "rw", "ro", "rw"}) {
    EXPECT_TRUE(change(options).ok());
    EXPECT_TRUE(eventually([&, seen = reads.load()] { return reads > seen; }));
  }
}

TEST_F(Remount, ItsOwnOptionsChangeAndTheOthersStay) {
  create("rs:2+1", 3);
  mount("grace=never,nodiratime");
  ASSERT_TRUE(change("scrub_rate=3M,noatime").ok());
  ASSERT_TRUE(change("repair_rate=5M,sync").ok());
  EXPECT_TRUE(mentions(mendfs({"pace", mount_, "scrub"}).out, "3.0 MiB"));
  EXPECT_TRUE(has_flag(ST_NOATIME) && has_flag(ST_SYNCHRONOUS));
  const pid_t daemon = daemon_pid();
  ASSERT_EQ(::mkdir((mount_ / "directory").c_str(), 0700), 0);
  ASSERT_EQ(::kill(daemon, SIGKILL), 0);
  ASSERT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
  mount();
  EXPECT_TRUE(stdfs::exists(mount_ / "directory"));
}

TEST_F(Remount, OneThatIsRefusedLeavesTheMountAsItWas) {
  create("rs:2+1", 3);
  EXPECT_TRUE(change("ro").refused("is not mounted"));
  mount();
  {
    const Descriptor writer(
        ::open((mount_ / "file").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    EXPECT_TRUE(change("ro").refused("open for writing"));
    EXPECT_EQ(::write(writer.get(), "x", 1), 1);
  }
  EXPECT_TRUE(change("allow_other").refused("cannot change"));
  EXPECT_TRUE(change("ro,nonsense").refused("nonsense"));
  EXPECT_EQ(error_making(mount_ / "new"), 0);

  ASSERT_TRUE(change("ro").ok());
  take_away(0);
  take_away(1);
  const auto before = fingerprint(disks_[2]);
  EXPECT_TRUE(change("rw").refused("only 1 of its 3 disks"));
  EXPECT_TRUE(has_flag(ST_RDONLY));
  EXPECT_EQ(fingerprint(disks_[2]), before);
}

TEST_F(Remount, ForceWaivesTheDoubtsOfOneOpening) {
  create("mirror:3", 3);
  take_away(0);
  take_away(1);
  mount();
  EXPECT_EQ(error_making(mount_ / "new"), EROFS);
  ASSERT_TRUE(change("force").ok());
  put("new", 1000);
  ASSERT_TRUE(change("ro").ok());
  EXPECT_TRUE(change("rw").refused("only 1 of its 3 disks"));
}

TEST_F(Remount, AVolumeTakesWritesOnceItsLateDisksArriveAlsoThroughABindMount) {
  create_encrypted("rs:4+2", 6);
  mount("key_file=key");
  const Bytes bytes = put("file", kMiB);
  unmount();
  for (std::size_t disk = 0; disk < 5; ++disk) take_away(disk);
  mount("key_file=key");
  const stdfs::path bound = scratch_.make("bound");
  ASSERT_EQ(::mount(mount_.c_str(), bound.c_str(), nullptr, MS_BIND, nullptr), 0);
  EXPECT_TRUE(has_flag(ST_RDONLY));

  bring(0);
  EXPECT_TRUE(disk_becomes(0, "online"));
  EXPECT_EQ(error_making(mount_ / "new"), EROFS);
  for (std::size_t disk = 1; disk < 5; ++disk) bring(disk);
  EXPECT_TRUE(eventually([&] { return error_making(bound / "new") == 0; }));
  ASSERT_EQ(::umount2(bound.c_str(), 0), 0);
  EXPECT_FALSE(has_flag(ST_RDONLY));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
  EXPECT_TRUE(becomes("healthy"));
}

TEST_F(Remount, CommitsThatOnlyTheLateDisksHoldShowOnceTheyArrive) {
  create("rs:2+1", 3);
  mount();
  put("changed", 1000);
  unmount();
  ASSERT_TRUE(run({"cp", "-a", volume_, "backup"}).ok());
  mount();
  const Bytes changed = put("changed", 2000);
  const Bytes added = put("added", 3000);
  kill_daemon();
  stdfs::remove_all(volume_);
  stdfs::rename(scratch_ / "backup", volume_);
  for (std::size_t disk = 0; disk < 3; ++disk) take_away(disk);

  mount();
  EXPECT_EQ(stdfs::file_size(mount_ / "changed"), 1000);
  EXPECT_FALSE(stdfs::exists(mount_ / "added"));
  for (std::size_t disk = 0; disk < 3; ++disk) bring(disk);
  ASSERT_TRUE(eventually([&] { return error_making(mount_ / "new") == 0; }));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "changed"), changed));
  ASSERT_TRUE(eventually([&] { return stdfs::exists(mount_ / "added"); }));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "added"), added));
}

TEST_F(Remount, TheHelperGivesMountsOwnDefaults) {
  create("rs:2+1", 3);
  const stdfs::path helper = scratch_ / "mount.mendfs";
  stdfs::create_symlink(MENDFS_PROGRAM, helper);
  ASSERT_TRUE(run({helper, volume_, mount_, "-o", "rw,nodev"}).ok());
  EXPECT_TRUE(has_flag(ST_NODEV) && !has_flag(ST_NOSUID));
  ASSERT_TRUE(run({helper, volume_, mount_, "-o", "ro,nosuid,remount,user_id=0,group_id=0"}).ok());
  EXPECT_TRUE(!has_flag(ST_NODEV) && has_flag(ST_NOSUID) && has_flag(ST_RDONLY));
}

TEST_F(Remount, AVolumeDirectoryThatIsReadOnlyIsNamedWithAWayToTheFiles) {
  create("rs:2+1", 3);
  mount();
  const Bytes bytes = put("file", 1000);
  unmount();
  const stdfs::path stuck = volume_;
  ASSERT_EQ(::mount(stuck.c_str(), stuck.c_str(), nullptr, MS_BIND, nullptr), 0);
  ASSERT_EQ(::mount(nullptr, stuck.c_str(), nullptr, MS_BIND | MS_REMOUNT | MS_RDONLY, nullptr), 0);
  EXPECT_TRUE(mendfs({"mount", stuck, mount_}).refused("is read-only; remount it"));
  EXPECT_TRUE(mendfs({"status", stuck}).refused("recover NEW_VOLUME DISK... --read-only"));

  volume_ = scratch_ / "new";
  ASSERT_TRUE(mendfs({"recover", volume_, disks_[0], disks_[1], disks_[2], "--read-only"}).ok());
  mount("ro");
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

}  // namespace
}  // namespace mendfs::testing
