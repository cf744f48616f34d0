#include "tests/mount/real_mount.h"

#include <fcntl.h>
#include <mntent.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/wait.h>

#include <atomic>
#include <cstdlib>

#include "backend/base/descriptor.h"
#include "fs/control/channel.h"
#include "fs/directory/paths.h"

namespace mendfs::testing {
namespace {

std::string text_of(const stdfs::path& file) {
  const Bytes bytes = read_file(file);
  return {bytes.begin(), bytes.end()};
}

/// The newest first.
std::vector<stdfs::path> mounts_below(const stdfs::path& directory) {
  std::vector<stdfs::path> mounts;
  const std::unique_ptr<FILE, int (*)(FILE*)> table(::setmntent("/proc/self/mounts", "re"),
                                                    ::endmntent);
  while (const mntent* entry = ::getmntent(table.get())) {
    if (fs::is_within(entry->mnt_dir, directory)) mounts.insert(mounts.begin(), entry->mnt_dir);
  }
  return mounts;
}

}  // namespace

bool is_ci() {
  const char* const ci = std::getenv("CI");
  return ci != nullptr && std::string_view(ci) == "true";
}

bool is_full_size() { return std::getenv("MENDFS_TEST_FULL") != nullptr; }

bool mount_tmpfs(const stdfs::path& directory, const std::string& options) {
  return ::mount("tmpfs", directory.c_str(), "tmpfs", 0, options.c_str()) == 0;
}

::testing::AssertionResult Outcome::exited(int expected) const {
  if (code == expected) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "exit code " << code << "\n"
                                       << out.substr(0, 2000) << err.substr(0, 2000);
}

::testing::AssertionResult Outcome::refused(const std::string& cause) const {
  return code == 0 ? ::testing::AssertionFailure() << "it succeeded:\n"
                                                   << out
                   : mentions(err, cause);
}

void RealMount::SetUp() {
  MENDFS_NEEDS(::access("/dev/fuse", R_OK | W_OK) == 0, "access to /dev/fuse");
  // A daemon's stderr goes nowhere.
  const std::string reports = "log_path=" + (output_.make("sanitizer") / "report").native();
  for (const char* name : {"ASAN_OPTIONS", "UBSAN_OPTIONS", "TSAN_OPTIONS"}) {
    const char* inherited = std::getenv(name);
    const std::string options = inherited == nullptr ? reports : inherited + (":" + reports);
    ::setenv(name, options.c_str(), 1);
  }
}

void RealMount::TearDown() {
  for (const stdfs::path& mount : mounts_below(scratch_.path())) {
    if (mendfs({"unmount", "--force", mount}).code != 0 &&
        ::umount2(mount.c_str(), MNT_DETACH) != 0) {
      run({"fusermount3", "-uz", mount});
    }
  }
  EXPECT_EQ(mounts_below(scratch_.path()), std::vector<stdfs::path>());
  for (const stdfs::path& report : files_below(output_ / "sanitizer")) {
    ADD_FAILURE() << text_of(report);
  }
}

pid_t spawn(const Words& words, posix_spawn_file_actions_t& actions) {
  std::vector<char*> arguments;
  for (const std::string& word : words) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);

  pid_t child = 0;
  const int error =
      ::posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw Error::from_errno("cannot run " + words[0], error);
  return child;
}

Outcome RealMount::run(const Words& words) {
  static std::atomic<int> runs = 0;
  const stdfs::path out = output_ / ("out" + std::to_string(++runs));
  const stdfs::path err = out.native() + ".err";
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_addchdir_np(&actions, scratch_.path().c_str());
  ::posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out.c_str(), O_WRONLY | O_CREAT,
                                     0600);
  ::posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err.c_str(), O_WRONLY | O_CREAT,
                                     0600);
  const pid_t child = spawn(words, actions);
  int status = 0;
  ::waitpid(child, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), text_of(out),
          text_of(err)};
}

Outcome RealMount::mendfs(Words arguments) {
  arguments.insert(arguments.begin(), MENDFS_PROGRAM);
  return run(arguments);
}

void RealMount::create(const std::string& spec, std::size_t disks) {
  disks_ = scratch_.make_disks(disks);
  Words words = {"create", volume_, "--layout", spec};
  words.insert(words.end(), disks_.begin(), disks_.end());
  ASSERT_TRUE(mendfs(words).ok());
}

void RealMount::mount(const std::string& options) {
  const Outcome outcome = mendfs({"mount", volume_, mount_, "-o", options});
  // Going on would test the directory underneath.
  if (outcome.code != 0) throw Error(EIO, outcome.err);
}

void RealMount::unmount() { ASSERT_TRUE(mendfs({"unmount", mount_}).ok()); }

void RealMount::remount(const std::string& options) {
  unmount();
  mount(options);
}

Json RealMount::status() { return Json::parse(mendfs({"status", volume_, "--json"}).out); }

bool RealMount::becomes(const std::string& state) {
  return eventually([&] { return status().at("state") == state; });
}

bool RealMount::disk_becomes(std::size_t disk, const std::string& state) {
  return eventually([&] { return status().at("disks").at(disk).at("state") == state; });
}

pid_t RealMount::daemon_pid() const { return fs::Channel::connect(volume_).value().peer().pid; }

std::vector<stdfs::path> RealMount::shards_on(std::size_t disk) const {
  return files_below(disks_[disk] / "mendfs.data");
}

Bytes RealMount::put(const std::string& name, std::size_t size) {
  Bytes bytes = random_bytes(size, size);
  write_file(mount_ / name, bytes);
  EXPECT_EQ(::fsync(Descriptor(::open((mount_ / name).c_str(), O_RDONLY | O_CLOEXEC)).get()), 0);
  return bytes;
}

}  // namespace mendfs::testing
