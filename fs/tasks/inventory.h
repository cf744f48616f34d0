#pragma once

#include <cstdint>
#include <optional>

#include "fs/store/store.h"

namespace mendfs::fs {

/// A shard's state, allowing for whether its file is there and long enough. Throws if its disk is
/// not.
[[nodiscard]] backend::ShardState state_by_length(Store& store, const backend::Segment& segment,
                                                  std::size_t index);

/// Queues for repair the shards that a disk should have and lacks, or has too little of. It goes
/// through a few of the segments past `after`, which is 0 at first, and returns the last if there
/// may be more. The caller holds the repairer's turn. It throws if the disk cannot be read.
[[nodiscard]] std::optional<std::uint64_t> take_inventory(Store& store, backend::DiskId disk,
                                                          std::uint64_t after);

}  // namespace mendfs::fs
