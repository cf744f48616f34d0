#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <csignal>
#include <fstream>
#include <set>
#include <thread>

#include "tests/mount/posix.h"

namespace mendfs::testing {
namespace {

TEST_F(Posix, NamesLinksModesAndTimesSurviveARemount) {
  stdfs::create_directories(mount_ / "a/b");
  const Bytes bytes = put("a/b/file", 70'000);
  stdfs::create_hard_link(mount_ / "a/b/file", mount_ / "hard");
  stdfs::create_symlink("a/c/\xff odd", mount_ / "soft");
  stdfs::rename(mount_ / "a/b/file", mount_ / "a/b/\xff odd");
  stdfs::rename(mount_ / "a/b", mount_ / "a/c");
  ASSERT_EQ(::mkfifo((mount_ / "pipe").c_str(), 0600), 0);
  ASSERT_EQ(::chmod((mount_ / "hard").c_str(), 04751), 0);
  const std::array<timespec, 2> times = {{{-5, 1}, {1L << 34, 999'999'999}}};
  ASSERT_EQ(::utimensat(AT_FDCWD, (mount_ / "hard").c_str(), times.data(), 0), 0);
  const ino_t inode = examine("hard").st_ino;

  remount();
  const struct stat file = examine("a/c/\xff odd");
  EXPECT_TRUE(same_bytes(read_file(mount_ / "soft"), bytes));
  EXPECT_EQ(file.st_ino, inode);
  EXPECT_EQ(file.st_nlink, 2);
  EXPECT_EQ(file.st_mode, S_IFREG | 04751);
  EXPECT_EQ(std::pair(file.st_atim.tv_sec, file.st_atim.tv_nsec), std::pair(-5L, 1L));
  EXPECT_EQ(std::pair(file.st_mtim.tv_sec, file.st_mtim.tv_nsec),
            std::pair(1L << 34, 999'999'999L));
  EXPECT_EQ(examine("a").st_nlink, 3);
  EXPECT_TRUE(S_ISFIFO(examine("pipe").st_mode));
}

TEST_F(Posix, OwnersSurviveARemount) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to give files away");
  put("file", 1);
  ASSERT_EQ(::chown((mount_ / "file").c_str(), 4'000'000'000U, 77), 0);
  remount();
  EXPECT_EQ(std::pair(examine("file").st_uid, examine("file").st_gid),
            std::pair(4'000'000'000U, 77U));
}

TEST_F(Posix, OverwritesAppendsAndTruncationLandWhereTheyShould) {
  Bytes model = put("file", 3 * kMiB);
  const Bytes patch = random_bytes(300'001, 5);
  ASSERT_EQ(::pwrite(open("file", O_WRONLY).get(), patch.data(), patch.size(), 4079), patch.size());
  std::ranges::copy(patch, model.data() + 4079);
  stdfs::resize_file(mount_ / "file", 1'000'000);
  stdfs::resize_file(mount_ / "file", 1'500'000);
  model.resize(1'000'000);
  model.resize(1'500'000);
  ASSERT_EQ(::write(open("file", O_WRONLY | O_APPEND).get(), "!", 1), 1);
  model.push_back('!');
  put("emptied", 5000);
  open("emptied", O_WRONLY | O_TRUNC);

  remount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), model));
  EXPECT_EQ(examine("emptied").st_size, 0);
}

TEST_F(Posix, AnOpenFileOutlivesItsNameAndThenGivesItsSpaceBack) {
  const Bytes bytes = put("file", 100'000);
  remount();
  {
    const Descriptor file = open("file", O_RDONLY);
    stdfs::remove(mount_ / "file");
    ASSERT_EQ(::fsync(file.get()), 0);
    Bytes read(bytes.size());
    ASSERT_EQ(::read(file.get(), read.data(), read.size()), read.size());
    EXPECT_TRUE(same_bytes(read, bytes));
    EXPECT_TRUE(stdfs::is_empty(mount_));
  }
  EXPECT_TRUE(eventually([&] { return shards_on(0).empty(); }));
}

TEST_F(Posix, LocksKeepOutOtherOpenings) {
  const Descriptor first = open("file", O_RDWR | O_CREAT);
  const Descriptor second = open("file", O_RDWR);
  ASSERT_EQ(::flock(first.get(), LOCK_EX), 0);
  EXPECT_EQ(::flock(second.get(), LOCK_SH | LOCK_NB), -1);
  struct flock range{.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = 10, .l_len = 10};
  ASSERT_EQ(::fcntl(first.get(), F_OFD_SETLK, &range), 0);
  EXPECT_EQ(::fcntl(second.get(), F_OFD_SETLK, &range), -1);
  range.l_start = 20;
  EXPECT_EQ(::fcntl(second.get(), F_OFD_SETLK, &range), 0);
}

TEST_F(Posix, RenameExchangesRefusesToReplaceAndLeavesWhiteouts) {
  const Bytes a = put("a", 10);
  const Bytes b = put("b", 20);
  const Descriptor root = open(".", O_RDONLY);
  const auto rename = [&](const char* to, unsigned flags) {
    return ::renameat2(root.get(), "a", root.get(), to, flags);
  };
  EXPECT_TRUE(rename("b", RENAME_NOREPLACE) == -1 && errno == EEXIST);
  ASSERT_EQ(rename("b", RENAME_EXCHANGE), 0);
  ASSERT_EQ(rename("c", RENAME_WHITEOUT), 0);
  EXPECT_TRUE(S_ISCHR(examine("a").st_mode) && examine("a").st_rdev == 0);
  EXPECT_TRUE(same_bytes(read_file(mount_ / "b"), a));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "c"), b));
}

TEST_F(Posix, ManyThreadsFillOneDirectoryAndAllIsListed) {
  std::set<std::string> names;
  for (int i = 0; i < 1200; ++i) names.insert(std::string(i % 200, 'n') + std::to_string(i));
  {
    std::vector<std::jthread> threads;
    for (std::size_t share = 0; share < 4; ++share) {
      threads.emplace_back([&, share] {
        for (const std::string& name : names) {
          if (name.size() % 4 == share) write_file(mount_ / name, bytes_of(name));
        }
      });
    }
  }
  remount();
  std::set<std::string> listed;
  for (const auto& entry : stdfs::directory_iterator(mount_)) {
    const std::string name = entry.path().filename();
    EXPECT_TRUE(listed.insert(name).second && same_bytes(read_file(entry.path()), bytes_of(name)))
        << name;
  }
  EXPECT_EQ(listed, names);
}

TEST_F(Posix, StatfsCountsWhatCanBeStoredAfterParity) {
  struct statvfs volume{};
  ASSERT_EQ(::statvfs(mount_.c_str(), &volume), 0);
  // Seven disks share one file system, and four of every seven bytes are data.
  const auto expected = static_cast<double>(stdfs::space(scratch_.path()).capacity) * 4 / 7;
  EXPECT_NEAR(static_cast<double>(volume.f_blocks * volume.f_frsize), expected, 0.03 * expected);
  EXPECT_LE(volume.f_bavail, volume.f_blocks);
  EXPECT_EQ(volume.f_namemax, 255);
}

TEST_F(Posix, WhatWasSyncedSurvivesAKilledDaemon) {
  const Bytes bytes = put("synced", 2 * kMiB);
  write_file(mount_ / "perhaps", bytes);
  const pid_t daemon = daemon_pid();
  ASSERT_EQ(::kill(daemon, SIGKILL), 0);
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "synced"), bytes));
}

TEST_F(Posix, UnderSyncEveryChangeSurvivesAKilledDaemon) {
  remount("sync");
  ASSERT_TRUE(shell("echo kept >file; mkdir directory").ok());
  ASSERT_EQ(::kill(daemon_pid(), SIGKILL), 0);
  ASSERT_TRUE(eventually([&] { return mendfs({"mount", volume_, mount_, "-o", "ro"}).code == 0; }));
  EXPECT_EQ(shell("cat file; ls").out, "kept\ndirectory\nfile\n");
  EXPECT_TRUE(shell("touch file").refused("Read-only"));
}

TEST_F(Posix, SigtermEndsTheDaemonWhicheverThreadTakesIt) {
  const pid_t daemon = daemon_pid();
  for (const auto& task : stdfs::directory_iterator("/proc/" + std::to_string(daemon) + "/task")) {
    std::string name;
    std::ifstream(task.path() / "comm") >> name;
    if (name != "watcher") continue;
    ASSERT_EQ(::tgkill(daemon, std::stoi(task.path().filename()), SIGTERM), 0);
    break;
  }
  EXPECT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
}

TEST_F(Posix, APlainUmountOrSigtermLosesNothing) {
  write_file(mount_ / "first", bytes_of("not synced"));
  ASSERT_TRUE(run({"fusermount3", "-u", mount_}).ok());
  mount();
  write_file(mount_ / "second", bytes_of("nor this"));
  ASSERT_EQ(::kill(daemon_pid(), SIGTERM), 0);
  ASSERT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
  mount("ro");
  EXPECT_TRUE(same_bytes(read_file(mount_ / "first"), bytes_of("not synced")));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "second"), bytes_of("nor this")));
  EXPECT_FALSE(open("first", O_WRONLY));
}

}  // namespace
}  // namespace mendfs::testing
