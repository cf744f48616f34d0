#pragma once

#include "fs/tasks/repairer.h"

namespace mendfs::fs {

/// Drops from the volume each disk that is leaving and holds nothing any more.
void retire_empty_disks(Store& store, Repairer& repairer);

}  // namespace mendfs::fs
