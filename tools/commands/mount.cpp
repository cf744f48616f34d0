#include <fmt/core.h>
#include <sys/statfs.h>

#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "backend/runtime/runtime.h"
#include "fs/directory/validation.h"
#include "fs/fuse/session.h"
#include "tools/cli/client.h"
#include "tools/cli/daemon.h"
#include "tools/cli/mount_options.h"
#include "tools/cli/mount_server.h"
#include "tools/cli/remount.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

namespace stdfs = std::filesystem;

/// Unlike stat, this is never answered from the kernel's cache.
bool has_lost_its_daemon(const stdfs::path& mount_point) {
  struct statfs ignored{};
  return ::statfs(mount_point.c_str(), &ignored) != 0 &&
         (errno == ENOTCONN || errno == ECONNABORTED);
}

stdfs::path free_mount_point(const std::string& argument) {
  if (const std::optional<fs::Mount> mount = mount_on(argument)) {
    if (!has_lost_its_daemon(mount->directory)) {
      throw Error(EBUSY,
                  fmt::format("{} is mounted on {} already; unmount it, or name another directory",
                              mount->volume.native(), mount->directory.native()));
    }
    fs::detach_mount(mount->directory, true);
  }
  std::error_code error;
  if (!stdfs::is_directory(argument, error)) {
    throw Error(
        ENOTDIR,
        fmt::format("there is no directory {} to mount on; make one, or name another", argument));
  }
  return fs::real_path(argument);
}

/// `umount` does not wait for the daemon's last commit, so a lock that is held may be free soon.
fs::VolumeDirectory lock_for_mount(const stdfs::path& volume) {
  const Clock::time_point began = Clock::now();
  for (;;) {
    if (auto directory = fs::VolumeDirectory::try_lock(volume)) return std::move(*directory);
    for (const fs::Mount& mount : fs::mendfs_mounts()) {
      if (mount.volume != volume || has_lost_its_daemon(mount.directory)) continue;
      throw Error(EBUSY,
                  fmt::format("{} is mounted on {} already; use it there, or unmount it first",
                              volume.native(), mount.directory.native()));
    }
    // A daemon closes its socket before that commit, so one that still answers is not ending.
    const Clock::duration waited = Clock::now() - began;
    if (waited > std::chrono::minutes(2) ||
        (waited > std::chrono::seconds(3) && fs::Channel::connect(volume))) {
      const std::vector<std::string> holders = fs::holders_of(volume);
      if (holders.empty()) {
        throw Error(EBUSY,
                    fmt::format("another mendfs is using {}; wait for it to end", volume.native()));
      }
      throw Error(EBUSY, fmt::format("it is still mounted on {}; unmount it there, or cut that off "
                                     "with `mendfs unmount {} --force`",
                                     holders.front(), shell_quoted(volume.native())));
    }
    sleep_for(std::chrono::milliseconds(20));
  }
}

void say_waiting(const std::string& what) {
  complain(fmt::format("waiting for {}; `-o wait=TIME` sets how long", what));
}

/// At boot, the file system that holds it may be late too.
void wait_for_volume(const stdfs::path& volume, Clock::duration& time_left) {
  const Clock::time_point end = Clock::now() + time_left;
  const auto is_late = [&] {
    std::error_code absent;
    return Clock::now() < end && !stdfs::exists(volume / fs::kLockName, absent) &&
           !stdfs::exists(volume / fs::kDatabaseName, absent);
  };
  if (is_late()) say_waiting("volume " + volume.native());
  while (is_late()) sleep_for(std::chrono::milliseconds(250));
  time_left = end - Clock::now();
}

void serve(const stdfs::path& path, const stdfs::path& mount_point, MountOptions& options,
           const Ready& ready) {
  const fs::VolumeDirectory directory = lock_for_mount(path);
  fs::validate_mount_point(directory, mount_point);
  run_mount(directory, mount_point, std::move(options), ready);
}

}  // namespace

int run(const MountArguments& arguments) {
  MountOptions options = parse_mount_options(arguments.options);
  if (options.is_remount) {
    remount(arguments.volume, arguments.directory, options);
    return 0;
  }
  wait_for_volume(arguments.volume, options.volume.disk_wait);
  const stdfs::path volume = volume_named(arguments.volume);
  const stdfs::path mount_point = free_mount_point(arguments.directory);
  {
    Keyed keyed;
    keyed.key_file = arguments.key_file ? arguments.key_file : options.key_file;
    options.volume.passphrase = keyed.passphrase_for(volume);
  }

  options.volume.on_waiver = warn;
  if (arguments.foreground) {
    logging::send_to(logging::Destination::kStandardError);
    serve(volume, mount_point, options, [] {});
    return 0;
  }
  // The daemon's events go to syslog, and whoever runs this would see it stand still.
  options.volume.on_wait = [](const stdfs::path& disk) { say_waiting("disk " + disk.native()); };
  const int code =
      start_daemon([&](const Ready& ready) { serve(volume, mount_point, options, ready); });
  if (code == 0 && has_lost_its_daemon(mount_point)) {
    throw Error(EIO, "the daemon ended at once; run it with -f to see why");
  }
  return code;
}

}  // namespace mendfs::tools
