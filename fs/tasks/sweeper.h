#pragma once

#include "fs/tasks/inventory.h"
#include "fs/tasks/orphans.h"

namespace mendfs::fs {

/// When a disk comes online, or has failed to delete a file, scans its folders for orphans. It
/// deletes the leftovers, moves log that is set aside to a folder that opening ignores, and records
/// how much is set aside.
class Sweeper final : public Task {
 public:
  Sweeper(Metadata& metadata, const backend::Pool& pool, backend::Log& log,
          const WriteAccess& access, Committer& committer, Relocator& relocator,
          const Inventory& inventory, const OrphanFinder& orphans)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        access_(access),
        committer_(committer),
        relocator_(relocator),
        inventory_(inventory),
        orphans_(orphans),
        arrivals_(pool, &backend::DiskStatus::failed_removals) {}

  Outcome step(const Step& step) override;
  /// Sweeps one disk now. Throws if the disk cannot be listed.
  void sweep_disk(const MaintenanceLock& held, backend::DiskId disk);

 private:
  bool walk(backend::DiskId disk, bool is_first);
  /// False if it has left any that are to be deleted.
  bool sweep(backend::DiskId disk, std::vector<Orphan> orphans);

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  const WriteAccess& access_;
  Committer& committer_;
  Relocator& relocator_;
  const Inventory& inventory_;
  const OrphanFinder& orphans_;
  // The maintenance lock guards these.
  Arrivals arrivals_;
  /// The current disk's remaining folders, taken from the back.
  std::vector<std::string> folders_;
  meta::SetAside set_aside_;
  /// Some files could not be judged or deleted yet, so all disks are to be scanned again.
  bool has_left_files_ = false;
  std::uint64_t times_obsolete_kept_ = 0;
};

}  // namespace mendfs::fs
