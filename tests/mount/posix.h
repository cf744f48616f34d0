#pragma once

#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "backend/base/descriptor.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {

/// Writes as libaio does, and waits for the completion.
inline std::int64_t write_asynchronously(const Descriptor& file, ByteView bytes) {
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
