#pragma once

#include "backend/disk/pool.h"
#include "fs/options.h"
#include "meta/database.h"

namespace mendfs::fs {

// Taking in a disk that is not in step, or has lost its label. Nothing on it is deleted: its log is
// moved aside, and its shards are set aside where they lie. Only a command that names the disk, or
// a `force` whose message named it, may ask for this.

/// Throws Error(EBUSY) if another mendfs is writing to the directory at the member's path.
void expect_no_writer(const backend::Pool& pool, const Options& options,
                      const backend::Member& member);

/// Writes a new label at the member's path, and has the pool look for the disk there. With
/// `keeps_log`, the disk's log stays until the Sweeper moves it, since it may be the only copy.
void reset_disk(const backend::Pool& pool, const Options& options, const backend::Member& member,
                bool keeps_log);

/// Ensures that nothing which a disk holds from before epoch `number` is deleted automatically.
void forget_deletions(meta::Database& database, backend::DiskId disk, std::uint64_t number);

}  // namespace mendfs::fs
