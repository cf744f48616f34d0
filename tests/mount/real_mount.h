#pragma once

#include <spawn.h>
#include <sys/types.h>

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "tests/support/scratch.h"

/// Skips the test for a user who lacks something, and fails it in CI, which must have everything.
#define MENDFS_NEEDS(condition, what)                              \
  if (const bool is_met = static_cast<bool>(condition); !is_met) { \
    if (mendfs::testing::is_ci()) FAIL() << "CI lacks " << (what); \
    GTEST_SKIP() << "this test needs " << (what);                  \
  }

namespace mendfs::testing {

using Json = nlohmann::json;
using Words = std::vector<std::string>;

[[nodiscard]] bool is_ci();

/// Whether MENDFS_TEST_FULL asks for the full sizes in place of samples.
[[nodiscard]] bool is_full_size();

/// False, with errno set, if that is refused.
[[nodiscard]] bool mount_tmpfs(const stdfs::path& directory, const std::string& options);

/// Starts a program, and destroys `actions`.
pid_t spawn(const Words& words, posix_spawn_file_actions_t& actions);

struct Outcome {
  int code = 0;
  std::string out;
  std::string err;

  /// Passes if the exit code was `expected`, and otherwise shows the output.
  [[nodiscard]] ::testing::AssertionResult exited(int expected) const;
  [[nodiscard]] ::testing::AssertionResult ok() const { return exited(0); }

  /// Passes if it failed with a message on stderr that has `cause` in it.
  [[nodiscard]] ::testing::AssertionResult refused(const std::string& cause) const;
};

/// Runs the real program on real directories and real mounts, as a user would. Whatever is still
/// mounted below the scratch directory at the end is unmounted, and a sanitizer's report from any
/// daemon fails the test.
class RealMount : public ::testing::Test {
 protected:
  void SetUp() override;
  void TearDown() override;

  /// These run in the scratch directory, with no shell.
  Outcome run(const Words& words);
  Outcome mendfs(Words arguments);

  /// On the directories disk0, disk1 and so on.
  void create(const std::string& spec, std::size_t disks);
  void mount(const std::string& options = "defaults");
  void unmount();
  void remount(const std::string& options = "defaults");

  [[nodiscard]] Json status();
  [[nodiscard]] bool becomes(const std::string& state);
  [[nodiscard]] bool disk_becomes(std::size_t disk, const std::string& state);
  [[nodiscard]] pid_t daemon_pid() const;
  [[nodiscard]] std::vector<stdfs::path> shards_on(std::size_t disk) const;

  /// Writes random bytes to a file in the mount, syncs it, and returns them.
  Bytes put(const std::string& name, std::size_t size);

  Scratch scratch_{Scratch::Medium::kDisk};
  stdfs::path volume_ = scratch_ / "volume";
  stdfs::path mount_ = scratch_.make("mount");
  std::vector<stdfs::path> disks_;

 private:
  Scratch output_;
};

}  // namespace mendfs::testing
