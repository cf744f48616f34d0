#include "tools/cli/daemon.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <tuple>

#include "backend/base/descriptor.h"
#include "backend/base/error.h"
#include "backend/runtime/logging.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

[[noreturn]] void be_daemon(int pipe, const std::function<void(const Ready&)>& serve) {
  ::setsid();
  // Whoever waits for the end of a pipe that the command inherited must not wait for the daemon.
  constexpr unsigned kFirstUnusual = STDERR_FILENO + 1;
  const auto kept = static_cast<unsigned>(pipe);
  if (kept > kFirstUnusual) ::close_range(kFirstUnusual, kept - 1, 0);
  ::close_range(std::max(kept + 1, kFirstUnusual), ~0U, 0);
  logging::send_to(logging::Destination::kSyslog);

  const Ready ready = [pipe] {
    const Descriptor null(::open("/dev/null", O_RDWR | O_CLOEXEC));
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
      ::dup2(null.get(), stream);
    }
    std::ignore = ::chdir("/");
    const Descriptor closing(pipe);
    std::ignore = ::write(pipe, "", 1);
  };
  const Failure failure = Failure::of([&] { serve(ready); });
  if (failure) {
    complain(failure.message);
    logging::warning(failure.message);
  }
  std::exit(failure ? 1 : 0);
}

}  // namespace

int start_daemon(const std::function<void(const Ready&)>& serve) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw Error::from_errno("cannot make a pipe");
  std::fflush(nullptr);
  const pid_t child = ::fork();
  if (child < 0) throw Error::from_errno("cannot start the daemon");
  if (child == 0) be_daemon(ends[1], serve);

  ::close(ends[1]);
  const Descriptor from_child(ends[0]);
  if (char byte = 0; ::read(from_child.get(), &byte, 1) == 1) return 0;
  int status = 0;
  ::waitpid(child, &status, 0);
  if (!WIFEXITED(status) || WEXITSTATUS(status) == 0) {
    throw Error(EIO, "the daemon ended before it was ready; run it with -f to see why");
  }
  return 1;
}

}  // namespace mendfs::tools
