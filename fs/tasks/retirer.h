#pragma once

#include "fs/tasks/deleter.h"
#include "fs/tasks/sweeper.h"

namespace mendfs::fs {

/// Drops from the volume each disk that is leaving and holds no shards any more.
class Retirer final : public Task {
 public:
  Retirer(Metadata& metadata, backend::Pool& pool, backend::Log& log, Committer& committer,
          Relocator& relocator, Deleter& deleter, Sweeper& sweeper)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        committer_(committer),
        relocator_(relocator),
        deleter_(deleter),
        sweeper_(sweeper) {}

  Outcome step(const Step& step) override;
  /// Any thread may call this. Returns whether some disk has yet to leave.
  bool retire_empty_disks();

 private:
  void retire(const MaintenanceLock& held, const backend::DiskStatus& disk);

  Metadata& metadata_;
  backend::Pool& pool_;
  backend::Log& log_;
  Committer& committer_;
  Relocator& relocator_;
  Deleter& deleter_;
  Sweeper& sweeper_;
};

}  // namespace mendfs::fs
