#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

struct Replacement {
  /// An earlier call, or the daemon after it, has already finished the replacement.
  bool was_done = false;
  ShardWork work;
  std::vector<std::string> warnings;
};

/// Puts the disk at `new_path` in the place of the one at `old_path`, and returns once the old disk
/// is empty and has left the volume. Both are normal paths, and may be the same.
///
/// Bad input throws before anything has changed. After any later failure or interruption the
/// replacement stays recorded: a mounted volume continues it, and so does calling this again.
Replacement replace_disk(Volume& volume, const std::filesystem::path& old_path,
                         const std::filesystem::path& new_path, const Progress& progress);

}  // namespace mendfs::fs
