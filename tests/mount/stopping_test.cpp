// What programs have been told is durable, and what they have stored when the daemon is stopped.

#include <linux/aio_abi.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/syscall.h>

#include <csignal>

#include "backend/disk/blocks.h"
#include "fs/store/paths.h"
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

/// Writes as libaio does, and waits for the completion.
std::int64_t write_asynchronously(const Descriptor& file, ByteView bytes) {
  aio_context_t context = 0;
  if (::syscall(SYS_io_setup, 1, &context) != 0) return -1;
  iocb request{};
  request.aio_lio_opcode = IOCB_CMD_PWRITE;
  request.aio_fildes = file.get();
  request.aio_buf = reinterpret_cast<std::uintptr_t>(bytes.data());
  request.aio_nbytes = bytes.size();
  iocb* requests = &request;
  io_event event{.res = -1};
  if (::syscall(SYS_io_submit, context, 1, &requests) == 1) {
    ::syscall(SYS_io_getevents, context, 1, 1, &event, nullptr);
  }
  ::syscall(SYS_io_destroy, context);
  return event.res;
}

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
  EXPECT_TRUE(
      mentions(fs::holders_of(volume_).back(), bound.native() + " in the mounts of process"));
  for (const stdfs::path& path : {bound, mount_}) ASSERT_EQ(::umount2(path.c_str(), MNT_DETACH), 0);

  EXPECT_TRUE(mendfs({"unmount", volume_}).refused("--force"));
  EXPECT_TRUE(mendfs({"unmount", volume_, "--force"}).ok());
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

TEST_F(RealMount, AVolumeIsFoundByItsMountPointWhateverItsPath) {
  volume_ = scratch_ / "tank#1 \\040\t,x";
  create("mirror:2", 2);
  mount();
  EXPECT_TRUE(mendfs({"status", mount_, "--check"}).ok());
}

}  // namespace
}  // namespace mendfs::testing
