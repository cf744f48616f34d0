#include "fs/watch/shutdown_order.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>

#include "backend/disk/mount_table.h"
#include "backend/runtime/logging.h"
#include "backend/runtime/program.h"
#include "fs/directory/paths.h"
#include "fs/mounted_volume.h"

namespace mendfs::fs {
namespace {

/// Starts a unit that lasts as long as the daemon, even once a shutdown has begun to stop it.
void start_unit(const std::string& name, const std::vector<std::string>& settings,
                const std::stop_token& stop) {
  std::vector<std::string> command = {"systemd-run",
                                      "--quiet",
                                      "--no-block",
                                      "--collect",
                                      "--unit=" + name,
                                      "--property=DefaultDependencies=no",
                                      "--property=Conflicts=umount.target",
                                      "--property=Before=umount.target",
                                      "--property=IgnoreOnIsolate=yes",
                                      "--property=KillSignal=SIGCONT"};
  command.insert(command.end(), settings.begin(), settings.end());
  // `tail` ends with the daemon, and SIGCONT does not end it sooner.
  command.insert(command.end(), {"tail", fmt::format("--pid={}", ::getpid()), "-f", "/dev/null"});
  if (const Failure failure = Failure::of([&] { run_program(command, stop); })) {
    logging::warning("a shutdown may unmount in the wrong order: systemd-run failed: " +
                     failure.message);
  }
}

void keep_mounted(const std::string& mount_unit, std::size_t number, const std::stop_token& stop) {
  start_unit(fmt::format("mendfs-disk-{}-{}", ::getpid(), number),
             {"--description=Keep a disk mounted until mendfs has ended",
              "--property=After=" + mount_unit},
             stop);
}

/// systemd tries an unmount only once, and for a `nofail` mount it does so before services have
/// stopped. If the mount is busy then, nothing else would end the daemon that the disks wait for.
void unmount_when_free(const std::string& mount_point, const std::stop_token& stop) {
  // The script is in the environment, because systemd 252 garbles `;` and `$` in a command line.
  const std::string script = fmt::format(
      R"(while kill -0 {} && ! umount "$MOUNT_POINT"; do sleep 1; done 2>/dev/null)", ::getpid());
  start_unit(
      fmt::format("mendfs-unmount-{}", ::getpid()),
      {"--description=Unmount mendfs at shutdown once it is free",
       "--setenv=MOUNT_POINT=" + mount_point, "--property=Before=" + mount_unit_of(mount_point),
       "--setenv=SCRIPT=" + script, R"(--property=ExecStop=/bin/sh -c "printenv SCRIPT | sh")"},
      stop);
}

}  // namespace

std::string mount_unit_of(std::string_view directory) {
  if (directory == "/") return "-.mount";
  std::string name;
  for (const unsigned char c : directory.substr(1)) {
    if (c == '/') {
      name += '-';
    } else if ((c < 0x80 && std::isalnum(c) != 0) || c == ':' || c == '_' ||
               (c == '.' && !name.empty())) {
      name += static_cast<char>(c);
    } else {
      name += fmt::format("\\x{:02x}", c);
    }
  }
  return name + ".mount";
}

bool ShutdownOrder::is_needed() {
  return ::geteuid() == 0 && std::getenv("INVOCATION_ID") != nullptr &&
         ::access("/run/systemd/system", F_OK) == 0;
}

ShutdownOrder::ShutdownOrder(MountedVolume& volume)
    : volume_(&volume),
      thread_(
          "systemd",
          [this](const std::stop_token& stop) {
            look(stop);
            return Wakeup{.events = kDisksChanged};
          },
          &volume.events()) {}

void ShutdownOrder::look(const std::stop_token& stop) {
  if (!std::exchange(has_ordered_unmount_, true)) unmount_when_free(volume_->mount_point(), stop);
  std::vector<std::filesystem::path> in_use = {volume_->path()};
  for (const backend::DiskStatus& disk : volume_->use_for_command()->pool.disks()) {
    if (is_readable(disk.state)) in_use.push_back(disk.member.path);
  }
  for (const std::filesystem::path& path : in_use) {
    if (stop.stop_requested() || !directories_.insert(path).second) continue;
    const std::string mount = backend::mount_holding(real_path(path)).directory;
    if (mount.size() <= 1 || !units_.insert(mount_unit_of(mount)).second) continue;
    keep_mounted(mount_unit_of(mount), units_.size(), stop);
  }
}

}  // namespace mendfs::fs
