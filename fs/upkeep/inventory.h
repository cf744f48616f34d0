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

/// Queues for repair the shards that a disk should have and lacks, or has too little of.
void take_inventory(Store& store, backend::DiskId disk, const Progress& progress);

/// A file that is named like a shard, and that no segment has on that disk.
struct Stray {
  std::string path;
  /// False if a record that this volume never saw could still name it.
  bool is_certain = false;
};

[[nodiscard]] std::vector<Stray> find_strays(Store& store, backend::DiskId disk);

/// Deletes the strays that are certain.
void sweep_strays(Store& store, backend::DiskId disk);

}  // namespace mendfs::fs
