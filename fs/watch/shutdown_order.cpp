#include "fs/watch/shutdown_order.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>

#include "backend/base/events.h"
#include "backend/base/program.h"
#include "backend/disk/mount_table.h"
#include "fs/mounted_volume.h"
#include "fs/store/paths.h"

namespace mendfs::fs {
namespace {

void order_after(const std::string& mount_unit, std::size_t number, const std::stop_token& stop) {
  const pid_t daemon = ::getpid();
  // `tail` ends with the daemon, and SIGCONT does not end it sooner.
  run_program({"systemd-run", "--quiet", "--no-block", "--collect",
               fmt::format("--unit=mendfs-disk-{}-{}", daemon, number),
               "--description=Keep a disk mounted until mendfs has ended",
               "--property=DefaultDependencies=no", "--property=Conflicts=umount.target",
               "--property=Before=umount.target", "--property=IgnoreOnIsolate=yes",
               "--property=KillSignal=SIGCONT", "--property=After=" + mount_unit, "tail",
               fmt::format("--pid={}", daemon), "-f", "/dev/null"},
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
    : volume_(&volume), thread_("systemd", [this](const std::stop_token& stop) {
        look(stop);
        return std::chrono::seconds(1);
      }) {}

void ShutdownOrder::look(const std::stop_token& stop) {
  std::vector<std::filesystem::path> in_use = {volume_->path()};
  for (const backend::DiskStatus& disk : volume_->use_at_length()->store().pool().disks()) {
    if (is_readable(disk.state)) in_use.push_back(disk.member.path);
  }
  for (const std::filesystem::path& path : in_use) {
    if (stop.stop_requested() || !directories_.insert(path).second) continue;
    const std::string mount = backend::mount_holding(real_path(path)).directory;
    if (mount.size() <= 1 || !units_.insert(mount_unit_of(mount)).second) continue;
    if (const Failure failure =
            Failure::of([&] { order_after(mount_unit_of(mount), units_.size(), stop); })) {
      events::warning(fmt::format("systemd may try to unmount {} too early: systemd-run failed: {}",
                                  mount, failure.message));
    }
  }
}

}  // namespace mendfs::fs
