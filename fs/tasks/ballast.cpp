#include "fs/tasks/ballast.h"

namespace mendfs::fs {

void Ballast::keep() {
  if (!is_laid_beside_database_) is_laid_beside_database_ = store_->directory().create_ballast();

  const std::vector<backend::DiskStatus> disks = store_->pool().disks();
  const backend::Placement placement(store_->pool());
  for (const backend::DiskStatus& disk : disks) {
    const backend::DiskId id = disk.member.id;
    const std::uint64_t bytes = placement.ballast_for(id);
    if (bytes <= disk.ballast_bytes || refused_[id] == disk.arrivals) continue;
    const auto lay = [bytes](backend::Disk& on) { return on.create_ballast(bytes); };
    bool is_laid = false;
    std::ignore =
        Failure::of([&] { is_laid = store_->pool().ask(id, backend::IoClass::kBackground, lay); });
    if (!is_laid) refused_[id] = disk.arrivals;
  }
}

}  // namespace mendfs::fs
