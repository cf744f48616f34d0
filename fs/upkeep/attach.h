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
  std::vector<std::string> warnings;
};

/// Takes in the disk at `path`: a member that has moved there, with all that it holds, or else an
/// empty directory as a new disk. A member that was written apart from the others is refused unless
/// it is to `rejoin`, which deletes what was written to it meanwhile.
Attachment attach_disk(Store& store, Repairer& repairer, const std::filesystem::path& path,
                       bool rejoin);

/// Labels a new disk, and makes it the heir of every disk in `slot`: an earlier replacement that
/// did not work out is replaced along with the first. The caller has the repairer's turn.
backend::DiskId enlist(Store& store, std::size_t slot, const std::filesystem::path& path);

}  // namespace mendfs::fs
