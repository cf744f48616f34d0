#pragma once

#include <memory>
#include <vector>

#include "backend/log/history.h"
#include "fs/directory/volume_directory.h"
#include "fs/opening/disk_scanner.h"
#include "fs/opening/evidence.h"
#include "fs/opening/keys.h"

namespace mendfs::fs {

/// The evidence, and what it takes to act on it.
struct Gathered {
  Evidence evidence;
  Unlocked key;
  std::unique_ptr<DiskScanner> scanner;
  /// Null unless the database was found to be intact.
  std::shared_ptr<meta::PageSums> page_sums;

  struct Source {
    /// Reads through `scanner`.
    backend::History log;
    /// The database rebuilt from `log`. Null if `log` can be replayed on the existing one.
    std::unique_ptr<ScratchDatabase> restored;
  };
  /// One for each of the candidates.
  std::vector<Source> sources;

  /// For `recover --read-only`: the states that it could go back to.
  std::vector<backend::History::End> ends;
};

/// Looks at the database, at the disks that it owns and at those that are named. It changes
/// nothing, and its scratch files go with the result.
[[nodiscard]] Gathered gather(const VolumeDirectory& directory, const Options& options);

}  // namespace mendfs::fs
