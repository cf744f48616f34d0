#pragma once

#include <vector>

#include "fs/admin/check_report.h"
#include "fs/volume.h"

namespace mendfs::fs {

// These change nothing. One thread at a time may call them.

struct DatabaseCheck {
  std::vector<Fault> faults;
  /// The disks hold the same moment of the volume, whole, so the database could be rebuilt.
  bool has_logged_copy = false;
};

/// Holds the database to the rules of the format, and to its copy on the disks.
[[nodiscard]] DatabaseCheck check_database(Volume& volume);

/// Verifies the labels, and every copy of the checkpoint and the log.
[[nodiscard]] std::vector<Fault> check_labels_and_log(Volume& volume);

/// "shard 3 of segment 17 is rotten: /disk/mendfs.data/…".
[[nodiscard]] std::string describe(const Volume& volume, const backend::Segment& segment,
                                   const backend::ShardFault& fault);

}  // namespace mendfs::fs
