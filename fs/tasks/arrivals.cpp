#include "fs/tasks/arrivals.h"

namespace mendfs::fs {

std::optional<backend::DiskStatus> Arrivals::next() const {
  for (backend::DiskStatus& disk : pool_.disks()) {
    const auto done = done_.find(disk.member.id);
    if (disk.state == backend::DiskState::kOnline &&
        (done == done_.end() || done->second != version_of(disk))) {
      return std::move(disk);
    }
  }
  return std::nullopt;
}

void Arrivals::advance(const Walk& walk) {
  const std::optional<backend::DiskStatus> disk = next();
  if (!disk) return;
  const std::pair arrival(disk->member.id, version_of(*disk));
  bool has_more = false;
  const Failure failure = Failure::of(
      [&] { has_more = walk(arrival.first, std::exchange(begun_, arrival) != arrival); });
  if (!has_more) {
    done_[arrival.first] = arrival.second;
    begun_.reset();
  }
  if (failure) {
    throw Error(failure.code, "disk " + disk->member.path.native() + ": " + failure.message);
  }
}

void Arrivals::walk_whole(backend::DiskId disk, const Walk& walk) {
  begun_.reset();
  for (bool is_first = true; walk(disk, is_first);) is_first = false;
}

}  // namespace mendfs::fs
