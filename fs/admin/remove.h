#pragma once

#include <filesystem>

#include "fs/volume.h"

namespace mendfs::fs {

/// Moves the shards of the disk at `path` to all the others, by copying what can still be read and
/// decoding the rest, and returns once it has left the volume.
///
/// If the other disks are too few or too full, this throws before anything has changed. After any
/// later failure or interruption the disk stays marked as leaving: a mounted volume continues the
/// removal, and so does calling this again. attach_disk() cancels it.
ShardWork remove_disk(Volume& volume, const std::filesystem::path& path, const Progress& progress);

}  // namespace mendfs::fs
