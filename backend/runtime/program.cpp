#include "backend/runtime/program.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "backend/base/error.h"
#include "backend/runtime/runtime.h"

namespace mendfs {
namespace {

constexpr std::chrono::minutes kTimeForAProgram(1);

pid_t spawn_isolated(std::vector<std::string> words) {
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  ::posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  ::posix_spawnattr_init(&attributes);
  sigset_t all;
  ::sigfillset(&all);
  ::posix_spawnattr_setsigdefault(&attributes, &all);
  ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);

  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  pid_t child = 0;
  const int error =
      ::posix_spawnp(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  ::posix_spawnattr_destroy(&attributes);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw Error::from_errno("it cannot be run", error);
  return child;
}

void wait_for_exit(pid_t child, const std::stop_token& stop) {
  const Clock::time_point deadline = Clock::now() + kTimeForAProgram;
  int status = 0;
  while (::waitpid(child, &status, WNOHANG) == 0) {
    if (stop.stop_requested()) return;
    if (Clock::now() > deadline) ::kill(-child, SIGKILL);
    sleep_for(std::chrono::milliseconds(20));
  }
  if (status == 0) return;
  throw Error(EIO, WIFEXITED(status) ? fmt::format("it exited with {}", WEXITSTATUS(status))
                                     : "it was killed, or took over a minute");
}

}  // namespace

void run_program(std::vector<std::string> words, const std::stop_token& stop) {
  wait_for_exit(spawn_isolated(std::move(words)), stop);
}

}  // namespace mendfs
