#pragma once

#include <map>

#include "backend/runtime/task.h"
#include "backend/segment/placement.h"
#include "fs/directory/volume_directory.h"

namespace mendfs::fs {

/// Keeps ballast on each disk and beside the database, whenever they can spare the room. Even `rm`
/// must write, so a file system that another program has filled could otherwise never be relieved.
class Ballast final : public Task {
 public:
  Ballast(const backend::Pool& pool, const VolumeDirectory& directory)
      : pool_(pool), directory_(directory) {}

  /// Does no I/O on a disk whose ballast is in place.
  Outcome step(const Step& step) override;

 private:
  const backend::Pool& pool_;
  const VolumeDirectory& directory_;
  /// Disks that could take none, and how often they had arrived by then.
  std::map<backend::DiskId, std::uint64_t> refused_;
  bool is_laid_beside_database_ = false;
};

}  // namespace mendfs::fs
