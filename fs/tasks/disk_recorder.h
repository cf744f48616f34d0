#pragma once

#include "backend/runtime/task.h"
#include "fs/state/disks.h"

namespace mendfs::fs {

/// Keeps the database's record of each disk up to date: its path, its stamp and its errors.
class DiskRecorder final : public Task {
 public:
  DiskRecorder(Metadata& metadata, const backend::Pool& pool) : metadata_(metadata), pool_(pool) {}

  Outcome step(const Step& /*step*/) override {
    record_disks(metadata_, pool_);
    record_errors(metadata_, pool_);
    return Outcome::idle(kDisksChanged | kDiskError);
  }

 private:
  Metadata& metadata_;
  const backend::Pool& pool_;
};

}  // namespace mendfs::fs
