#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

struct Attachment {
  /// False if the disk was a member already.
  bool is_new = false;
  bool was_draining = false;
  std::vector<std::string> warnings;
};

/// Takes in the disk at `path`: a member that has moved there or lost its label, with all that it
/// holds, or else an empty directory as a new disk. A member that is not in step is refused unless
/// it is to `rejoin`: see rejoin.h. Any draining is cancelled. A `domain` is for a new disk.
Attachment attach_disk(Volume& volume, const std::filesystem::path& path, bool rejoin,
                       const std::string& domain = "");

}  // namespace mendfs::fs
