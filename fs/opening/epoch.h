#pragma once

#include "backend/log/log.h"
#include "fs/opening/opening.h"
#include "fs/state/metadata.h"
#include "fs/state/write_access.h"

namespace mendfs::fs {

/// Begins an epoch if the verdict allows writes: claims its number in the database, stamps it on
/// the disks, and leaves its first record ready to commit.
[[nodiscard]] WriteAccess begin_access(const Opened& opened, const VolumeDirectory& directory,
                                       const Options& options, Metadata& metadata,
                                       backend::Log& log);

/// The number of the oldest epoch that has a part in the live log, or else that of `present`.
[[nodiscard]] std::uint64_t oldest_log_epoch(const State& state, const backend::Log& log,
                                             backend::Epoch present);

}  // namespace mendfs::fs
