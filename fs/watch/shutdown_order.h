#pragma once

#include <set>
#include <string>
#include <string_view>

#include "backend/runtime/worker.h"

namespace mendfs::fs {

class MountedVolume;

/// The name that systemd gives to the mount on `directory`.
[[nodiscard]] std::string mount_unit_of(std::string_view directory);

/// Has systemd wait for this daemon's end before it unmounts the disks and the VOLUME directory.
///
/// An `After=` on the daemon's own unit would do that too, but the boot would then wait 90 seconds
/// for a dead disk. So each mount gets a transient unit once it is in use. That unit is ordered
/// after the mount, and its stop lasts as long as the daemon does.
class ShutdownOrder {
 public:
  /// Whether systemd has started this process, as root.
  [[nodiscard]] static bool is_needed();

  explicit ShutdownOrder(MountedVolume& volume);

 private:
  void look(const std::stop_token& stop);

  MountedVolume* volume_;
  bool has_ordered_unmount_ = false;
  /// The directories whose mounts already have a unit, or need none.
  std::set<std::string> directories_;
  std::set<std::string> units_;
  Worker thread_;
};

}  // namespace mendfs::fs
