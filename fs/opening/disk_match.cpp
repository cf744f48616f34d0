#include "fs/opening/disk_match.h"

#include <algorithm>
#include <tuple>

namespace mendfs::fs {

using backend::Member;
using backend::Standing;

const Member* member_of(const Timeline& history, const FoundDisk& disk) {
  const auto by_shards = history.unlabelled.find(disk.path);
  const auto found = std::ranges::find_if(history.members, [&](const Member& member) {
    return disk.facts.label
               ? member.uuid == disk.facts.label->disk
               : by_shards != history.unlabelled.end() && member.id == by_shards->second;
  });
  return found == history.members.end() ? nullptr : &*found;
}

Standing standing_in(const Timeline& history, const FoundDisk& disk) {
  const Member* const member = member_of(history, disk);
  return standing_of(disk.facts, history.epoch_history,
                     member != nullptr ? member->stamp : backend::Stamp{});
}

std::vector<DiskMatch> match_disks(const Timeline& history, const Evidence& evidence) {
  const auto rank = [](const DiskMatch& match) {
    const bool is_at_path = match.disk->path == match.member.path;
    return std::tuple(match.is_in_step() && match.disk->facts.label,
                      match.is_in_step() && is_at_path, match.disk->is_named, is_at_path);
  };
  std::vector<DiskMatch> matches;
  for (const Member& member : history.members) {
    DiskMatch& best = matches.emplace_back(DiskMatch{member});
    for (const FoundDisk& disk : evidence.disks) {
      if (member_of(history, disk) != &member || !(member.is_owned || disk.is_named)) continue;
      const DiskMatch match{member, &disk, standing_in(history, disk)};
      if (best.disk == nullptr || rank(match) > rank(best)) best = match;
    }
  }
  return matches;
}

void take_found_paths(std::vector<DiskMatch>& matches) {
  for (DiskMatch& match : matches) {
    if (match.disk == nullptr || match.disk->path == match.member.path) continue;
    for (DiskMatch& other : matches) {
      if (other.member.path == match.disk->path && !match.disk->is_named) {
        other.member.path = match.member.path;
      }
    }
    match.member.path = match.disk->path;
  }
}

std::size_t voters_in(const Timeline& history) {
  return std::ranges::count_if(history.members,
                               [](const Member& member) { return !member.replaced_by; });
}

}  // namespace mendfs::fs
