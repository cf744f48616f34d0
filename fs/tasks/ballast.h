#pragma once

#include <map>

#include "backend/runtime/task.h"
#include "backend/segment/placement.h"
#include "fs/directory/volume_directory.h"

namespace mendfs::fs {

/// Keeps a ballast file on each disk and beside the database, space permitting. Even `rm` must
/// write, so deleting the ballast is the way out when another program fills a file system.
class Ballast final : public Task {
 public:
  Ballast(const backend::Pool& pool, const VolumeDirectory& directory)
      : pool_(pool), directory_(directory) {}

  /// Does no I/O on a disk whose ballast is in place.
  Outcome step(const Step& step) override;

 private:
  const backend::Pool& pool_;
  const VolumeDirectory& directory_;
  /// Disks on which creating the ballast failed, with their DiskStatus::arrivals at the time.
  std::map<backend::DiskId, std::uint64_t> refused_;
  bool exists_beside_database_ = false;
};

}  // namespace mendfs::fs
