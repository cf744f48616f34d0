#pragma once

#include <vector>

#include "fs/opening/evidence.h"

namespace mendfs::fs {

/// A member of one history, and the disk that was found for it.
struct DiskMatch {
  backend::Member member;
  /// Points into the evidence. Null if none was found.
  const FoundDisk* disk = nullptr;
  backend::Standing standing = backend::Standing::kInStep;
  /// The disk is taken in although it is not in step, or has no label: see rejoin.h.
  bool rejoins = false;

  [[nodiscard]] bool is_in_step() const {
    return disk != nullptr && standing == backend::Standing::kInStep;
  }
  [[nodiscard]] bool is_present() const { return is_in_step() || rejoins; }
};

/// The member that a disk is, or is a copy of. Null if the history has no such member.
[[nodiscard]] const backend::Member* member_of(const Timeline& history, const FoundDisk& disk);

/// In step, restored or diverged.
[[nodiscard]] backend::Standing standing_in(const Timeline& history, const FoundDisk& disk);

/// One match for each member, with the path that the history records. Of several copies of a disk,
/// one that is in step is preferred, and then the one at that path.
[[nodiscard]] std::vector<DiskMatch> match_disks(const Timeline& history, const Evidence& evidence);

/// Gives each member the path where its disk was found. A displaced member gets the vacated path.
void take_found_paths(std::vector<DiskMatch>& matches);

/// The number of members that count towards a majority. A disk that is being replaced does not,
/// since its replacement does.
[[nodiscard]] std::size_t voters_in(const Timeline& history);

}  // namespace mendfs::fs
