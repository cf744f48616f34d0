#pragma once

#include <filesystem>

#include "fs/volume.h"

namespace mendfs::fs {

/// Moves the shards of the disk at `path` to all the others, by copying what it still yields and
/// decoding the rest, and returns once it has left the volume.
///
/// If the others are too few or too full, this throws the shortfall before anything has changed.
/// After any later failure or interruption the choice stands: a mounted volume goes on with it, and
/// so does calling this again. attach_disk() takes it back.
ShardWork remove_disk(Volume& volume, const std::filesystem::path& path, const Progress& progress);

}  // namespace mendfs::fs
