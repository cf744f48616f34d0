#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "fs/store/store.h"
#include "fs/upkeep/progress.h"

namespace mendfs::fs {

/// A shard's state, allowing for whether its file is there and long enough. Throws if its disk is
/// not.
[[nodiscard]] backend::ShardState state_by_length(Store& store, const backend::Segment& segment,
                                                  std::size_t index);

// The rest compare a disk's files with the catalogue, by name and length alone. The caller holds
// the repairer's turn. They throw if the disk cannot be listed, and have then changed nothing
// wrongly.

/// Queues for repair the shards that a disk should have and lacks, or has too little of. It goes
/// through a few of the segments past `after`, which is 0 at first, and returns the last if there
/// may be more.
[[nodiscard]] std::optional<std::uint64_t> take_inventory(Store& store, backend::DiskId disk,
                                                          std::uint64_t after);

/// A file that is named like a shard, and that no segment has on that disk.
struct Stray {
  std::string path;
  /// False if a record that this volume never saw could still name it.
  bool is_certain = false;
};

[[nodiscard]] std::vector<Stray> find_strays(Store& store, backend::DiskId disk);

/// Deletes the strays that are certain.
void sweep_strays(Store& store, backend::DiskId disk);
/// The same in a few folders past the first `after`. Returns how many are done, if there are more.
[[nodiscard]] std::optional<std::uint64_t> sweep_some_strays(Store& store, backend::DiskId disk,
                                                             std::uint64_t after);

}  // namespace mendfs::fs
