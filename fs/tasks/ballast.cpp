#include "fs/tasks/ballast.h"

namespace mendfs::fs {

Outcome Ballast::step(const Step& /*step*/) {
  if (!exists_beside_database_) exists_beside_database_ = directory_.create_ballast();

  const std::vector<backend::DiskStatus> disks = pool_.disks();
  const backend::Placement placement(pool_);
  for (const backend::DiskStatus& disk : disks) {
    const backend::DiskId id = disk.member.id;
    const std::uint64_t bytes = placement.ballast_for(id);
    if (bytes <= disk.ballast_bytes || refused_[id] == disk.arrivals) continue;
    const auto create = [bytes](backend::Disk& on) { return on.create_ballast(bytes); };
    bool is_created = false;
    std::ignore =
        Failure::of([&] { is_created = pool_.ask(id, backend::IoClass::kBackground, create); });
    if (!is_created) refused_[id] = disk.arrivals;
  }
  // No event reports free space beside the database, so poll for it.
  return Outcome::idle(kDisksChanged | kSpaceFreed,
                       exists_beside_database_ ? kNever : Clock::now() + std::chrono::seconds(10));
}

}  // namespace mendfs::fs
