#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

struct Replacement {
  /// An earlier call, or the daemon after it, has done it all.
  bool was_done = false;
  ShardWork work;
  std::vector<std::string> warnings;
};

/// Puts the disk at `new_path` in the place of the one at `old_path`, and returns once that holds
/// nothing and has left the volume. Both are normal paths, and may be the same.
///
/// Bad input throws before anything has changed. After any later failure or interruption the choice
/// stands: a mounted volume goes on with it, and so does calling this again.
Replacement replace_disk(Volume& volume, const std::filesystem::path& old_path,
                         const std::filesystem::path& new_path, const Progress& progress);

}  // namespace mendfs::fs
