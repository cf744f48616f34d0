#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "fs/upkeep/repairer.h"

namespace mendfs::fs {

/// The members that are at `paths`, whatever paths the volume has for them. Throws if one of those
/// is the clone of a disk that is there too. It changes nothing.
[[nodiscard]] std::map<Uuid, std::filesystem::path> members_at(
    Store& store, const std::vector<std::filesystem::path>& paths);

struct Attachment {
  /// False if it was a member already.
  bool is_new = false;
  bool was_draining = false;
  std::vector<std::string> warnings;
};

/// Takes in the disk at `path`: a member that has moved there, with all that it holds, or else an
/// empty directory as a new disk. A member that was written apart from the others is refused unless
/// it is to `rejoin`, which deletes what was written to it meanwhile. One that is being drained
/// stays. A `domain` is for a new disk.
Attachment attach_disk(Store& store, Repairer& repairer, const std::filesystem::path& path,
                       bool rejoin, const std::string& domain = "");

}  // namespace mendfs::fs
