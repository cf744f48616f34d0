#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include "backend/base/descriptor.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {

/// A mounted volume, for tests of what programs see.
class Posix : public RealMount {
 protected:
  void SetUp() override {
    RealMount::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    create("lrc:4+2+1", 7);
    mount();
  }

  Descriptor open(const char* name, int flags) {
    return Descriptor(::open((mount_ / name).c_str(), flags | O_CLOEXEC, 0644));
  }

  /// Runs a script in the mount, and stops at the first command that fails.
  Outcome shell(const std::string& script) {
    return run({"bash", "-euo", "pipefail", "-c", "cd mount; " + script});
  }

  struct stat examine(const char* name) {
    struct stat status{};
    EXPECT_EQ(::lstat((mount_ / name).c_str(), &status), 0) << name;
    return status;
  }
};

}  // namespace mendfs::testing
