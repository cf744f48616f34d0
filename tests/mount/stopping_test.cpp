// What programs have been told is durable, and what they have stored when the daemon is stopped.

#include <fmt/format.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>
#include <fstream>
#include <thread>

#include "backend/disk/blocks.h"
#include "backend/disk/label.h"
#include "fs/control/channel.h"
#include "fs/directory/paths.h"
#include "tests/mount/posix.h"

namespace mendfs::testing {
namespace {

class Stopping : public Posix {
 protected:
  /// A file of a megabyte, mapped.
  static std::shared_ptr<std::uint8_t> map(const Descriptor& file) {
    EXPECT_EQ(::ftruncate(file.get(), kMiB), 0);
    void* const pages = ::mmap(nullptr, kMiB, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
    return {static_cast<std::uint8_t*>(pages), [](void* mapped) { ::munmap(mapped, kMiB); }};
  }
};

TEST_F(Stopping, EveryCallOnASynchronousFileOrMountIsDurableWhenItReturns) {
  const backend::Blocks block(2);
  std::ranges::fill(block.bytes(), 'N');
  const std::vector<std::function<void(const Descriptor&)>> calls = {
      [&](const Descriptor& file) { EXPECT_EQ(write_asynchronously(file, block.bytes()), 8192); },
      [](const Descriptor& file) { EXPECT_EQ(::ftruncate(file.get(), 100), 0); },
      [](const Descriptor& file) { EXPECT_EQ(::fallocate(file.get(), 0, 0, 50'000), 0); },
      [](const Descriptor& file) {
        off_t from = 0;
        off_t to = 30'000;
        EXPECT_EQ(::copy_file_range(file.get(), &from, file.get(), &to, 100, 0), 100);
      }};
  for (const bool is_by_option : {false, true}) {
    for (const auto& call : calls) {
      remount(is_by_option ? "sync" : "defaults");
      const Bytes before = put("file", 20'000);
      const pid_t daemon = daemon_pid();
      call(open("file", O_RDWR | O_DIRECT | (is_by_option ? 0 : O_DSYNC)));
      const Bytes after = read_file(mount_ / "file");
      ASSERT_EQ(::kill(daemon, SIGKILL), 0);
      ASSERT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
      mount();
      EXPECT_NE(after, before);
      EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), after)) << &call - calls.data();
    }
  }
}

TEST_F(Stopping, ACleanStopKeepsWhatIsStoredInAMapping) {
  {
    const Descriptor file = open("file", O_RDWR | O_CREAT);
    const auto pages = map(file);
    const pid_t daemon = daemon_pid();
    const Descriptor handle(static_cast<int>(::syscall(SYS_pidfd_open, daemon, 0)));
    std::fill_n(pages.get(), kMiB, 'm');
    // No command may run meanwhile: a child that closes the file has the kernel write it back.
    ASSERT_EQ(::kill(daemon, SIGTERM), 0);
    pollfd ended{handle.get(), POLLIN, 0};
    ASSERT_EQ(::poll(&ended, 1, 60'000), 1);
  }
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), Bytes(kMiB, 'm')));
}

TEST_F(Stopping, AStopEndsThoughSeeksAreWaitingForPagesToBeWrittenBack) {
  const Descriptor file = open("file", O_RDWR | O_CREAT);
  const pid_t daemon = daemon_pid();
  const Descriptor handle(static_cast<int>(::syscall(SYS_pidfd_open, daemon, 0)));
  std::atomic<int> seeks = 0;
  const std::jthread seeker([&] {
    for (off_t found = 0; found >= 0 && ::ftruncate(file.get(), 0) == 0; ++seeks) {
      if (::ftruncate(file.get(), kMiB) != 0) return;
      void* const pages = ::mmap(nullptr, kMiB, PROT_WRITE, MAP_SHARED, file.get(), 0);
      // A fault after the daemon's end is an error here, where a store would be a signal.
      ::madvise(pages, kMiB, MADV_POPULATE_WRITE);
      found = ::lseek(file.get(), 0, SEEK_HOLE);
      ::munmap(pages, kMiB);
    }
  });
  EXPECT_TRUE(eventually([&] { return seeks > 3; }));
  ASSERT_EQ(::kill(daemon, SIGTERM), 0);
  pollfd ended{handle.get(), POLLIN, 0};
  EXPECT_EQ(::poll(&ended, 1, 60'000), 1);
}

TEST_F(Stopping, TimeInWhichTheDaemonIsPausedCountsAgainstNoDisk) {
  remount("timeout=2s");
  const pid_t daemon = daemon_pid();
  {
    const std::jthread writer([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) put("file", 2 * kMiB);
    });
    for (int pause = 0; pause < 2; ++pause) {
      const Json written = status().at("disks").at(0).at("bytes_written");
      EXPECT_TRUE(
          eventually([&] { return status().at("disks").at(0).at("bytes_written") > written; }));
      EXPECT_EQ(::kill(daemon, SIGSTOP), 0);
      std::this_thread::sleep_for(std::chrono::milliseconds(2500));
      EXPECT_EQ(::kill(daemon, SIGCONT), 0);
    }
  }
  const Json after = status();
  for (const Json& disk : after.at("disks")) EXPECT_EQ(disk.at("errors"), 0);
}

TEST_F(Stopping, WithNoDescriptorLeftItAnswersNamesTheLimitAndLosesNothing) {
  const pid_t daemon = daemon_pid();
  const stdfs::path descriptors = "/proc/" + std::to_string(daemon) + "/fd";
  rlimit ample{};
  MENDFS_NEEDS(::access(descriptors.c_str(), R_OK) == 0 &&
                   ::prlimit(daemon, RLIMIT_NOFILE, nullptr, &ample) == 0,
               "the right to look into the daemon");
  // The limit is on a descriptor's number. A gap or two below it are too few for a stripe's files.
  rlimit spent{0, ample.rlim_max};
  for (const stdfs::path& open : stdfs::directory_iterator(descriptors)) {
    spent.rlim_cur = std::max<rlim_t>(spent.rlim_cur, std::stoul(open.filename()) + 1);
  }
  ASSERT_EQ(::prlimit(daemon, RLIMIT_NOFILE, &spent, nullptr), 0);

  const Bytes bytes(100'000, 'd');
  write_file(mount_ / "file", bytes);
  EXPECT_TRUE(mendfs({"unmount", mount_}).refused("ulimit -n"));
  const Json starved = status();
  for (const Json& disk : starved.at("disks")) EXPECT_EQ(disk.at("state"), "online");

  ASSERT_EQ(::prlimit(daemon, RLIMIT_NOFILE, &ample, nullptr), 0);
  remount("defaults");
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

TEST_F(Stopping, WithNoRoomForAThreadItAnswersAndCanBeUnmounted) {
  const pid_t daemon = daemon_pid();
  const Bytes bytes = put("file", 1000);
  ASSERT_TRUE(mendfs({"sync", mount_}).ok());
  rlim_t pages = 0;
  std::ifstream("/proc/" + std::to_string(daemon) + "/statm") >> pages;
  const rlim_t most = pages * ::getpagesize() + 64 * kKiB;
  const rlimit tight{most, most};
  MENDFS_NEEDS(pages > 0 && ::prlimit(daemon, RLIMIT_AS, &tight, nullptr) == 0,
               "the right to limit the daemon");
  // Each holds on to a thread, until the stacks of those that have ended are used up.
  {
    std::vector<fs::Channel> silent;
    for (int i = 0; i < 2; ++i) silent.push_back(fs::Channel::connect(volume_).value());
    EXPECT_TRUE(mendfs({"status", mount_, "--check"}).ok());
  }
  remount("defaults");
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

TEST_F(Stopping, AVolumeDirectoryThatHasMovedIsNamedAndWhatTakesItsPlaceIsLeftAlone) {
  unmount();
  ASSERT_TRUE(run({"cp", "-a", volume_, "backup"}).ok());
  mount();
  const stdfs::path former = std::exchange(volume_, scratch_ / "moved");
  const Descriptor handle(static_cast<int>(
      ::syscall(SYS_pidfd_open, fs::Channel::connect(former).value().peer().pid, 0)));
  stdfs::rename(former, volume_);
  EXPECT_TRUE(mendfs({"status", mount_}).refused("is no longer at"));
  EXPECT_TRUE(mentions(mendfs({"status", volume_}).out, "is no longer at"));
  EXPECT_EQ(status().at("state"), "degraded");

  stdfs::rename(scratch_ / "backup", former);
  const auto before = fingerprint(former);
  const Bytes bytes = put("file", 100'000);
  // That asks for a checkpoint, which must not be one of the backup.
  for (const stdfs::path& disk : disks_) {
    const std::vector<stdfs::path> log = files_below(disk / backend::kLogFolder);
    if (log.empty()) continue;
    for (const stdfs::path& copy : log) stdfs::remove(copy);
    break;
  }
  std::ignore = mendfs({"scrub", volume_});
  ASSERT_EQ(::kill(daemon_pid(), SIGTERM), 0);
  pollfd ended{handle.get(), POLLIN, 0};
  ASSERT_EQ(::poll(&ended, 1, 60'000), 1);
  EXPECT_EQ(fingerprint(former), before);

  stdfs::remove_all(former);
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

TEST_F(Stopping, SyncCommitsEverythingAndHasNothingToDoWithNoDaemon) {
  const pid_t daemon = daemon_pid();
  write_file(mount_ / "file", bytes_of("text"));
  ASSERT_TRUE(mendfs({"sync", mount_}).ok());
  ASSERT_EQ(::kill(daemon, SIGKILL), 0);
  ASSERT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes_of("text")));
  unmount();
  EXPECT_TRUE(mendfs({"sync", volume_}).ok());
  EXPECT_TRUE(mendfs({"sync", scratch_ / "nothing"}).refused("there is no volume"));
}

TEST_F(Stopping, NoFileOfADiskThatHasGoneStaysOpen) {
  put("file", 100'000);
  const stdfs::path gone = scratch_ / "gone";
  stdfs::rename(disks_[0], gone);
  const stdfs::path descriptors = "/proc/" + std::to_string(daemon_pid()) + "/fd";
  MENDFS_NEEDS(::access(descriptors.c_str(), R_OK) == 0, "the right to look into the daemon");
  EXPECT_TRUE(eventually([&] {
    return std::ranges::none_of(stdfs::directory_iterator(descriptors), [&](const auto& entry) {
      std::error_code closed;
      return stdfs::read_symlink(entry.path(), closed).native().starts_with(gone.native());
    });
  }));
}

TEST_F(Stopping, WhoeverStillHoldsTheMountIsNamedAndCanBeCutOff) {
  const stdfs::path bound = scratch_.make("bound");
  MENDFS_NEEDS(::mount(mount_.c_str(), bound.c_str(), nullptr, MS_BIND, nullptr) == 0, "root");
  const Bytes bytes = put("file", 1000);
  const Descriptor held(::open((bound / "file").c_str(), O_RDONLY | O_CLOEXEC));
  const std::vector<std::string> holders = fs::holders_of(volume_);
  EXPECT_TRUE(mentions(fmt::format("{}", fmt::join(holders, "\n")),
                       bound.native() + " in the mounts of process"));
  for (const stdfs::path& path : {bound, mount_}) ASSERT_EQ(::umount2(path.c_str(), MNT_DETACH), 0);

  EXPECT_TRUE(mendfs({"unmount", volume_}).refused("--force"));
  EXPECT_TRUE(mendfs({"unmount", volume_, "--force"}).ok());
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

TEST_F(Stopping, AHolderIsFoundThoughTheFirstProcessOfItsNamespaceCannotSeeTheMount) {
  const stdfs::path empty = scratch_.make("empty");
  const std::size_t before = fs::holders_of(volume_).size();
  std::array<int, 2> ends{};
  ASSERT_EQ(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), 0);
  const Descriptor ours(ends[0]);
  const pid_t first = ::fork();
  char byte = 0;
  if (first == 0) {
    // Both processes last until the test shuts its end of the socket.
    ::close(ends[0]);
    if (::unshare(CLONE_NEWNS) != 0) ::_exit(1);
    const pid_t second = ::fork();
    if (second != 0 && (::chroot(empty.c_str()) != 0 || ::write(ends[1], "x", 1) != 1)) ::_exit(1);
    std::ignore = ::read(ends[1], &byte, 1);
    if (second != 0) ::waitpid(second, nullptr, 0);
    ::_exit(0);
  }
  ::close(ends[1]);
  const bool is_ready = ::read(ours.get(), &byte, 1) == 1;
  const std::vector<std::string> holders = fs::holders_of(volume_);
  ::shutdown(ours.get(), SHUT_RDWR);
  ::waitpid(first, nullptr, 0);

  MENDFS_NEEDS(is_ready, "root");
  EXPECT_EQ(holders.size(), before + 1);
}

TEST_F(RealMount, AVolumeIsFoundByItsMountPointWhateverItsPath) {
  volume_ = scratch_ / "tank#1 \\040\t,x";
  create("mirror:2", 2);
  mount();
  EXPECT_TRUE(mendfs({"status", mount_, "--check"}).ok());
}

}  // namespace
}  // namespace mendfs::testing
