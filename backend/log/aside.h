#pragma once

#include <string>
#include <vector>

#include "backend/segment/segment.h"

namespace mendfs::backend {

// A log that the volume no longer follows may be all that names some files. It is moved to a folder
// below kAsideFolder, where it has no say in an opening. Such a folder is laid out as a disk is, so
// a guest of a pool can read it.

/// Durably moves these copies of log and checkpoint segments to a new folder.
void set_log_aside(Directory& disk, const std::vector<ShardName>& names);

/// Those folders, relative to the disk.
[[nodiscard]] std::vector<std::string> aside_folders(Directory& disk);

/// Removes those of them that hold nothing.
void remove_empty_aside_folders(Directory& disk);

}  // namespace mendfs::backend
