#pragma once

#include "backend/runtime/progress.h"
#include "fs/admin/check_report.h"
#include "fs/volume.h"

namespace mendfs::fs {

struct CheckOptions {
  /// Check the database too, and not only what is on the disks.
  bool database = false;
  /// Repair what can be, with no grace time for unavailable disks. Without this nothing changes.
  bool repair = false;
};

/// Reads every block on every disk, and carries on past any fault. It may run beside any other work
/// except another check. Throws Error(ECANCELED) if told to stop.
[[nodiscard]] CheckReport check_volume(Volume& volume, CheckOptions options,
                                       const Progress& progress);

/// Checks and repairs a volume that is not open. Only then can the database itself be repaired.
[[nodiscard]] CheckReport repair_closed_volume(const VolumeDirectory& directory, Options options,
                                               const Progress& progress);

}  // namespace mendfs::fs
