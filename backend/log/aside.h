#pragma once

#include <string>
#include <vector>

#include "backend/segment/segment.h"

namespace mendfs::backend {

// A log that the volume no longer follows may be the only record of some files. So it is moved to a
// folder below kAsideFolder, which opening a volume ignores. Such a folder has the layout of a
// disk, so a pool can read it as a scan-only disk.

/// Durably moves these copies of log and checkpoint segments to a new folder.
void set_log_aside(Directory& disk, const std::vector<ShardName>& names);

/// The folders that set_log_aside() has made, relative to the disk.
[[nodiscard]] std::vector<std::string> aside_folders(Directory& disk);

/// Removes the set-aside folders that are empty.
void remove_empty_aside_folders(Directory& disk);

}  // namespace mendfs::backend
