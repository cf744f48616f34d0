#pragma once

#include <map>

#include "fs/store/store.h"

namespace mendfs::fs {

/// Keeps ballast on each disk and beside the database, whenever they can spare the room. Even `rm`
/// must write, so a file system that another program has filled could otherwise never be relieved.
/// For one thread at a time.
class Ballast {
 public:
  explicit Ballast(Store& store) : store_(&store) {}

  /// Does no I/O on a disk whose ballast is in place.
  void keep();

 private:
  Store* store_;
  /// Disks that could take none, and how often they had arrived by then.
  std::map<backend::DiskId, std::uint64_t> refused_;
  bool is_laid_beside_database_ = false;
};

}  // namespace mendfs::fs
