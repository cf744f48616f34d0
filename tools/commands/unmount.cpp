#include <fmt/core.h>
#include <poll.h>
#include <sys/syscall.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "backend/base/text.h"
#include "fs/fuse/session.h"
#include "tools/cli/client.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

fs::Mount mount_named(const std::string& argument) {
  if (const std::optional<fs::Mount> mount = mount_on(argument)) return *mount;
  for (const fs::Mount& mount : fs::mendfs_mounts()) {
    if (mount.volume == fs::real_path(argument)) return mount;
  }
  throw Error(EINVAL, fmt::format("{} is not a mendfs mount; `findmnt -t fuse.mendfs` lists them",
                                  argument));
}

/// Waits until the daemon has gone, and returns the volume's lock. Empty if another has taken that.
std::optional<fs::VolumeDirectory> outlast(const Descriptor& daemon, const fs::Mount& mount) {
  constexpr int kPollMilliseconds = 20;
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
    if (polls == kPollsWhileServing && fs::Channel::connect(mount.volume)) {
      throw Error(EBUSY,
                  "it is unmounted here, but its daemon still serves a bind mount or another "
                  "mount namespace; unmount it there too");
    }
  }
}

}  // namespace

int run(const UnmountArguments& arguments) {
  const fs::Mount mount = mount_named(arguments.directory);
  std::optional<fs::Channel> channel = fs::Channel::connect(mount.volume);
  if (!channel) {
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
  fs::detach_mount(mount.directory, false);
  const std::optional<fs::VolumeDirectory> directory = outlast(daemon, mount);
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
