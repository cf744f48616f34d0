#include <fmt/format.h>
#include <fmt/ranges.h>
#include <poll.h>
#include <sys/syscall.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/fuse/session.h"
#include "tools/cli/client.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

/// Its directory is empty if the volume's daemon serves only mounts that cannot be seen from here.
fs::Mount mount_named(const std::string& argument) {
  if (const std::optional<fs::Mount> mount = mount_on(argument)) return *mount;
  const std::filesystem::path volume = fs::real_path(argument);
  for (const fs::Mount& mount : fs::mendfs_mounts()) {
    if (mount.volume == volume) return mount;
  }
  if (std::optional<fs::Channel> channel = fs::Channel::connect(volume)) {
    const std::optional<Json> status = fs::call(*channel, {{"command", "status"}}, {});
    if (status && !status->at("mount_point").is_null()) return {volume};
  }
  throw Error(EINVAL, fmt::format("{} is not a mendfs mount; `findmnt -t fuse.mendfs` lists them",
                                  argument));
}

Error still_held(const fs::Mount& mount) {
  const std::vector<std::string> holders = fs::holders_of(mount.volume);
  return {EBUSY,
          fmt::format("it is unmounted here, but its daemon still serves {}; unmount it there too, "
                      "or cut that off with `mendfs unmount {} --force`",
                      holders.empty() ? "a bind mount, another mount namespace or an open file"
                                      : fmt::format("{}", fmt::join(holders, ", and ")),
                      shell_quoted(mount.volume.native()))};
}

/// Waits until the daemon has gone, and returns the volume's lock. Empty if another has taken that.
std::optional<fs::VolumeDirectory> outlast(const Descriptor& daemon, const fs::Mount& mount,
                                           bool force) {
  constexpr int kPollMilliseconds = 20;
  constexpr int kPollsBeforeForce = 25;
  constexpr int kPollsForAnEnd = 150;
  constexpr int kPollsWhileServing = 500;
  for (int polls = 0;; ++polls) {
    pollfd ended{daemon.get(), POLLIN, 0};
    const bool has_ended = ::poll(&ended, 1, kPollMilliseconds) > 0;
    // With no handle on the process, as from another PID namespace, its lock has to tell. So it has
    // if a thread that is stuck in a disk keeps the process from ending.
    if (has_ended || !daemon || polls >= kPollsForAnEnd) {
      auto directory = fs::VolumeDirectory::try_lock(mount.volume);
      if (directory || has_ended) return directory;
    }
    if (polls != (force || mount.directory.empty() ? kPollsBeforeForce : kPollsWhileServing) ||
        !fs::Channel::connect(mount.volume)) {
      continue;
    }
    if (!force || ::syscall(SYS_pidfd_send_signal, daemon.get(), SIGTERM, nullptr, 0) != 0) {
      throw still_held(mount);
    }
  }
}

}  // namespace

int run(const UnmountArguments& arguments) {
  const fs::Mount mount = mount_named(arguments.directory);
  std::optional<fs::Channel> channel = fs::Channel::connect(mount.volume);
  if (!channel) {
    if (mount.directory.empty()) return 0;
    fs::detach_mount(mount.directory, false);
    warn("its daemon did not answer; if it had died, the volume is as of its last commit");
    return 0;
  }
  const Descriptor daemon(static_cast<int>(::syscall(SYS_pidfd_open, channel->peer().pid, 0)));

  // While it is mounted, changes that cannot be committed are still there to be saved.
  std::optional<Json> synced;
  const Failure failure =
      Failure::of([&] { synced = fs::call(*channel, {{"command", "sync"}}, {}); });
  if (failure && !arguments.force) {
    throw Error(failure.code, failure.message +
                                  ". It stays mounted: put that right, or give up the "
                                  "latest changes with `mendfs unmount --force`");
  }
  if (!mount.directory.empty()) fs::detach_mount(mount.directory, false);
  const std::optional<fs::VolumeDirectory> directory = outlast(daemon, mount, arguments.force);
  const bool was_read_only = synced && synced->at("read_only") == true;
  if (!was_read_only && directory && !directory->was_closed()) {
    if (!arguments.force) {
      throw Error(EIO, "the last commit failed, and the latest changes are lost; see syslog");
    }
    warn("the latest changes are lost");
  }
  return 0;
}

}  // namespace mendfs::tools
