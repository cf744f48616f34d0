#pragma once

#include <vector>

#include "fs/admin/check_report.h"
#include "fs/volume.h"

namespace mendfs::fs {

// These change nothing. One thread at a time may call them.

struct DatabaseCheck {
  std::vector<Fault> faults;
  /// The disks hold a whole copy of the same commit, so the database could be rebuilt.
  bool has_logged_copy = false;
};

/// Checks the database against the rules of the format, and against its copy on the disks.
[[nodiscard]] DatabaseCheck check_database(Volume& volume);

/// Verifies the labels, and every copy of the checkpoint and the log.
[[nodiscard]] std::vector<Fault> check_labels_and_log(Volume& volume);

/// A fault as a sentence for the user, with the path of the shard's file.
[[nodiscard]] std::string describe(const Volume& volume, const backend::Segment& segment,
                                   const backend::ShardFault& fault);

}  // namespace mendfs::fs
