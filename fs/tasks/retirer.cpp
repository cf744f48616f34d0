#include "fs/tasks/retirer.h"

#include <fmt/core.h>
#include <algorithm>

#include "backend/runtime/logging.h"

namespace mendfs::fs {

void Retirer::retire(const MaintenanceLock& held, const backend::DiskStatus& disk) {
  const backend::Member& member = disk.member;
  const auto has_a_copy = [&](const backend::Segment& segment) {
    return std::ranges::count(segment.disks(), member.id) > 0;
  };
  if (std::ranges::any_of(log_.segments(), has_a_copy)) committer_.checkpoint();
  // Retiring drops the disk's deletion rows, so delete its files first. Any that remain do no harm.
  if (disk.state == backend::DiskState::kOnline) {
    std::ignore = Failure::of([&] {
      deleter_.finish(held);
      sweeper_.sweep_disk(held, member.id);
    });
  }
  metadata_.lock()->settings.erase_disk(number_of(member.id));
  committer_.flush();

  std::ignore =
      pool_.submit(member.id, backend::IoClass::kBackground, &backend::Disk::release).wait();
  pool_.remove(member.id);
  logging::info(fmt::format("disk {} has been {}", member.path.native(),
                            member.replaced_by ? "replaced" : "removed"));
}

bool Retirer::retire_empty_disks() {
  const MaintenanceLock held = relocator_.lock();
  bool is_any_left = false;
  for (const backend::DiskStatus& disk : pool_.disks()) {
    const backend::Member& member = disk.member;
    const bool may_leave = member.replaced_by
                               ? pool_.state_of(*member.replaced_by) == backend::DiskState::kOnline
                               : member.is_draining;
    if (!may_leave) continue;
    const auto is_empty = [&] {
      return !metadata_.lock()->segments.any_on_disk(number_of(member.id));
    };
    if (is_empty()) {
      // A commit that was under way when the disk was told to leave may yet put a shard on it.
      committer_.flush();
      if (is_empty()) {
        retire(held, disk);
        continue;
      }
    }
    is_any_left = true;
  }
  return is_any_left;
}

Outcome Retirer::step(const Step& /*step*/) {
  return Outcome::idle(kDisksChanged | (retire_empty_disks() ? EventSet{kFilesChanged} : 0U));
}

}  // namespace mendfs::fs
