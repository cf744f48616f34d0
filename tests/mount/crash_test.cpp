#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#include <atomic>
#include <csignal>
#include <fstream>
#include <thread>

#include "backend/base/descriptor.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

constexpr std::size_t kRecordBytes = 70'001;

/// Appends numbered records to a file, and syncs every third, until a call fails or it is stopped.
class Appender {
 public:
  explicit Appender(const stdfs::path& file)
      : thread_([this, file](const std::stop_token& stop) {
          const Descriptor out(::open(file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
          for (std::size_t count = 1; !stop.stop_requested(); ++count) {
            const Bytes record = random_bytes(kRecordBytes, count);
            has_failed = ::write(out.get(), record.data(), record.size()) != std::ssize(record) ||
                         (count % 3 == 0 && ::fsync(out.get()) != 0);
            if (has_failed) return;
            if (count % 3 == 0) synced = count;
            // So as not to fill the small disks while the test waits for something.
            if (count > 30) std::this_thread::sleep_for(std::chrono::milliseconds(20));
          }
        }) {}

  [[nodiscard]] bool gets_on_by(std::size_t records) const {
    return eventually([this, goal = synced + records] { return synced >= goal; });
  }

  void stop() { thread_ = {}; }

  /// The file must be as it was at one moment, no earlier than the last sync.
  [[nodiscard]] ::testing::AssertionResult is_kept_in(const stdfs::path& file) const {
    const Bytes found = read_file(file);
    Bytes written;
    for (std::size_t count = 1; count <= synced || written.size() < found.size(); ++count) {
      std::ranges::copy(random_bytes(kRecordBytes, count), std::back_inserter(written));
    }
    written.resize(std::max(found.size(), synced * kRecordBytes));
    return same_bytes(found, written);
  }

  std::atomic<std::size_t> synced = 0;
  std::atomic<bool> has_failed = false;

 private:
  std::jthread thread_;
};

class Crashes : public RealMount {
 protected:
  void kill_daemon() {
    ASSERT_EQ(::kill(daemon_pid(), SIGKILL), 0);
    ASSERT_TRUE(run({"fusermount3", "-uz", mount_}).ok());
  }

  void expect_to_heal() {
    EXPECT_TRUE(mendfs({"scrub", volume_}).ok());
    EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
  }
};

TEST_F(Crashes, AKilledDaemonLeavesOneMomentWithOrWithoutItsDatabase) {
  create("lrc:4+2+1", 7);
  mount();
  for (std::size_t round = 0; round < 6; ++round) {
    const stdfs::path file = mount_ / std::to_string(round);
    Appender appender(file);
    ASSERT_TRUE(appender.gets_on_by(3 * (round + 1)));
    kill_daemon();
    appender.stop();
    if (round % 2 == 1) {
      ASSERT_TRUE(mendfs({"status", volume_}).ok());
      stdfs::remove_all(volume_);
      Words words = {"recover", volume_};
      words.insert(words.end(), disks_.rbegin(), std::prev(disks_.rend()));
      const Outcome recovery = mendfs(words);
      ASSERT_TRUE(recovery.ok());
      EXPECT_TRUE(mentions(recovery.err, disks_[0].native() + " was not named"));
    }
    mount();
    EXPECT_TRUE(appender.is_kept_in(file)) << round;
    ASSERT_TRUE(mendfs({"disk", "add", volume_, disks_[0]}).ok());
  }
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
}

/// The disks, and the VOLUME directory, are each an ext4 on a loop device.
class LoopDisks : public Crashes {
 protected:
  void SetUp() override {
    Crashes::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    MENDFS_NEEDS(::geteuid() == 0, "root, for loop devices");
    for (const std::string& name : names_) {
      std::ignore = scratch_.make(name);
      write_file(scratch_ / (name + ".image"), {});
      stdfs::resize_file(scratch_ / (name + ".image"), 256 * kMiB);
      ASSERT_TRUE(run({"mkfs.ext4", "-q", name + ".image"}).ok());
      MENDFS_NEEDS(attach(name), "a loop device");
    }
    volume_ = scratch_ / "home/volume";
    create("rs:2+1", 3);
    mount();
  }

  void TearDown() override {
    for (const char* name : {"disk0", "disk1"}) control(name, FITHAW);
    Crashes::TearDown();
  }

  bool attach(const std::string& name) {
    return run({"mount", "-o", "loop", name + ".image", name}).code == 0;
  }

  bool control(const std::string& name, unsigned long request, std::uint32_t argument = 0) {
    return ::ioctl(Descriptor(::open((scratch_ / name).c_str(), O_RDONLY | O_CLOEXEC)).get(),
                   request, &argument) == 0;
  }

  /// FS_IOC_SHUTDOWN, without flushing the journal: what was not synced is gone, and every call
  /// fails.
  bool cut_off(const std::string& name) { return control(name, _IOR('X', 125, std::uint32_t), 2); }

  const std::vector<std::string> names_ = {"disk0", "disk1", "disk2", "home"};
};

TEST_F(LoopDisks, ADiskThatDiesInMidWriteIsFailedAndWritingGoesOn) {
  Appender appender(mount_ / "file");
  ASSERT_TRUE(appender.gets_on_by(6));
  ASSERT_TRUE(cut_off("disk0"));
  EXPECT_TRUE(appender.gets_on_by(9));
  EXPECT_TRUE(disk_becomes(0, "failed"));
  appender.stop();
  EXPECT_FALSE(appender.has_failed);
  remount();
  EXPECT_TRUE(appender.is_kept_in(mount_ / "file"));
}

TEST_F(LoopDisks, APowerCutInMidWriteLosesNothingThatWasSyncedThoughADiskStaysDead) {
  for (std::size_t round = 0; round < 3; ++round) {
    const stdfs::path file = mount_ / std::to_string(round);
    Appender appender(file);
    ASSERT_TRUE(appender.gets_on_by(3 * (round + 2)));
    // The daemon must not see the disks go one by one, for in a power cut it would not.
    const pid_t daemon = daemon_pid();
    ASSERT_EQ(::kill(daemon, SIGSTOP), 0);
    for (const std::string& name : names_) EXPECT_TRUE(cut_off(name));
    ASSERT_EQ(::kill(daemon, SIGKILL), 0);
    appender.stop();
    ASSERT_TRUE(run({"umount", "-l", mount_}).ok());
    for (const std::string& name : names_) {
      ASSERT_TRUE(eventually([&] { return run({"umount", name}).code == 0; }));
      ASSERT_TRUE(name == names_[round] || attach(name));
    }

    mount();
    EXPECT_TRUE(appender.is_kept_in(file)) << round;
    ASSERT_TRUE(attach(names_[round]));
    ASSERT_TRUE(disk_becomes(round, "online"));
    expect_to_heal();
  }
}

TEST_F(LoopDisks, AFrozenDiskHoldsUpNeitherReadsNorStatusNorInTheEndWritesOrUnmount) {
  const Bytes before = put("before", kMiB);
  remount("timeout=2s");
  Appender appender(mount_ / "file");
  ASSERT_TRUE(appender.gets_on_by(6));
  ASSERT_TRUE(control("disk0", FIFREEZE));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "before"), before));
  EXPECT_TRUE(disk_becomes(0, "failed"));
  EXPECT_TRUE(appender.gets_on_by(9));
  appender.stop();
  EXPECT_FALSE(appender.has_failed);
  unmount();

  mount("timeout=2s");
  EXPECT_TRUE(appender.is_kept_in(mount_ / "file"));
  ASSERT_TRUE(control("disk0", FITHAW));
  ASSERT_TRUE(disk_becomes(0, "online"));
  expect_to_heal();
}

std::size_t sleeping_threads() {
  return std::ranges::count_if(stdfs::directory_iterator("/proc/self/task"), [](const auto& task) {
    std::string line;
    std::getline(std::ifstream(task.path() / "stat"), line);
    return line.find(") S ") != std::string::npos || line.find(") D ") != std::string::npos;
  });
}

TEST_F(LoopDisks, HoweverManyProgramsWaitForFrozenDisksOthersAreAnswered) {
  constexpr std::size_t kWriters = 150;
  remount("timeout=1h,buffer=16M");
  const Bytes bytes = random_bytes(300'000, 1);
  std::vector<Descriptor> files;
  files.reserve(kWriters);
  for (std::size_t i = 0; i < kWriters; ++i) {
    files.emplace_back(
        ::open((mount_ / std::to_string(i)).c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  }
  // With two of three disks frozen, no commit can go on.
  for (const char* name : {"disk0", "disk1"}) ASSERT_TRUE(control(name, FIFREEZE));
  std::atomic<std::size_t> finished = 0;
  {
    std::vector<std::jthread> writers;
    writers.reserve(kWriters);
    for (const Descriptor& file : files) {
      writers.emplace_back([&] {
        EXPECT_EQ(::write(file.get(), bytes.data(), bytes.size()), std::ssize(bytes));
        EXPECT_EQ(::fsync(file.get()), 0);
        ++finished;
      });
    }
    EXPECT_TRUE(eventually([&] { return sleeping_threads() >= kWriters; }));
    EXPECT_TRUE(run({"timeout", "-s", "KILL", "30", "stat", "-f", mount_}).ok());
    EXPECT_EQ(finished, 0);
    for (const char* name : {"disk0", "disk1"}) EXPECT_TRUE(control(name, FITHAW));
  }
  EXPECT_TRUE(same_bytes(read_file(mount_ / "0"), bytes));
}

}  // namespace
}  // namespace mendfs::testing
