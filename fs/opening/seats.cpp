#include "fs/opening/seats.h"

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
  return standing_of(disk.facts, history.lineage,
                     member != nullptr ? member->stamp : backend::Stamp{});
}

std::vector<Seat> seats_in(const Timeline& history, const Evidence& evidence) {
  const auto rank = [](const Seat& seat) {
    const bool is_at_path = seat.disk->path == seat.member.path;
    return std::tuple(seat.is_in_step() && seat.disk->facts.label, seat.is_in_step() && is_at_path,
                      seat.disk->is_named, is_at_path);
  };
  std::vector<Seat> seats;
  for (const Member& member : history.members) {
    Seat& best = seats.emplace_back(Seat{member});
    for (const FoundDisk& disk : evidence.disks) {
      if (member_of(history, disk) != &member || !(member.is_owned || disk.is_named)) continue;
      const Seat seat{member, &disk, standing_in(history, disk)};
      if (best.disk == nullptr || rank(seat) > rank(best)) best = seat;
    }
  }
  return seats;
}

void take_found_paths(std::vector<Seat>& seats) {
  for (Seat& seat : seats) {
    if (seat.disk == nullptr || seat.disk->path == seat.member.path) continue;
    for (Seat& other : seats) {
      if (other.member.path == seat.disk->path && !seat.disk->is_named) {
        other.member.path = seat.member.path;
      }
    }
    seat.member.path = seat.disk->path;
  }
}

std::size_t voters_in(const Timeline& history) {
  return std::ranges::count_if(history.members,
                               [](const Member& member) { return !member.replaced_by; });
}

}  // namespace mendfs::fs
