#include "fs/watch/notifier.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "backend/base/events.h"
#include "backend/base/text.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

constexpr std::chrono::milliseconds kNotifierInterval(500);
constexpr std::chrono::minutes kTimeForAProgram(1);

/// In a process group of its own, with none of the daemon's descriptors or signal settings.
pid_t spawn_apart(std::vector<std::string> words) {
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
      ::posix_spawn(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  ::posix_spawnattr_destroy(&attributes);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw Error::from_errno("it cannot be run", error);
  return child;
}

/// If the daemon is ending, the program is left to finish.
void see_out(pid_t child, const std::stop_token& stop) {
  const Clock::time_point deadline = Clock::now() + kTimeForAProgram;
  int status = 0;
  while (::waitpid(child, &status, WNOHANG) == 0) {
    if (stop.stop_requested()) return;
    if (Clock::now() > deadline) ::kill(-child, SIGKILL);
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  if (status == 0) return;
  throw Error(EIO, WIFEXITED(status) ? fmt::format("it exited with {}", WEXITSTATUS(status))
                                     : "it was killed, or took over a minute");
}

}  // namespace

void Notifier::expect_runnable(const std::filesystem::path& program) {
  std::error_code absent;
  if (program.is_absolute() && std::filesystem::is_regular_file(program, absent) &&
      ::access(program.c_str(), X_OK) == 0) {
    return;
  }
  throw Error(EINVAL, "the absolute path of a program, with no arguments");
}

Notifier::Notifier(Volume& volume, std::filesystem::path program)
    : volume_(&volume),
      program_(std::move(program)),
      thread_("notifier", [this](const std::stop_token& stop) { return look(stop); }) {}

void Notifier::notify(const char* event, const std::string& detail,
                      const std::stop_token& stop) const {
  const Failure failure = Failure::of([&] {
    see_out(spawn_apart({program_, event, volume_->store().directory().path(), detail}), stop);
  });
  if (failure) {
    events::warning(
        fmt::format("{} failed on the event {}: {}", program_.native(), event, failure.message));
  }
}

Clock::duration Notifier::look(const std::stop_token& stop) {
  constexpr int kRestPerLook = 20;
  const Clock::time_point began = Clock::now();
  const Repairer& repairer = volume_->upkeep().repairer();
  const Health health = assess_health(volume_->store(), repairer);
  const Clock::duration took = Clock::now() - began;

  for (const Health::Disk& disk : health.disks) {
    const backend::Member& member = disk.status.member;
    if (disk.status.state == backend::DiskState::kOnline) {
      if (away_.erase(member.id) > 0) notify("disk-returned", member.path, stop);
    } else if (!disk.status.reason.empty() && away_.insert(member.id).second) {
      notify("disk-failed", member.path, stop);
    }
  }
  if (std::exchange(segments_damaged_, health.segments_damaged) < health.segments_damaged) {
    notify("data-lost", counted(health.segments_damaged, "segment") + " cannot be read in full",
           stop);
  }
  if (const ShardWork work = repairer.totals().since(repaired_);
      work.shards > 0 && health.shards_ready == 0) {
    repaired_ += work;
    notify("repair-finished",
           fmt::format("rebuilt {} ({})", counted(work.shards, "shard"),
                       size_text(work.rebuilt_bytes)),
           stop);
  }
  return std::max<Clock::duration>(kNotifierInterval, kRestPerLook * took);
}

}  // namespace mendfs::fs
