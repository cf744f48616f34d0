#pragma once

#include "backend/disk/pool.h"
#include "fs/options.h"
#include "meta/database.h"

namespace mendfs::fs {

// Taking in a disk that is not in step, or has lost its label. Nothing on it is deleted: its log is
// moved aside, and its shards are set aside where they lie. Only a command that names the disk, or
// a `force` whose message did, may ask for this.

/// Throws Error(EBUSY) if another mendfs is writing to the directory at the member's path.
void expect_no_writer(const backend::Pool& pool, const Options& options,
                      const backend::Member& member);

/// Labels that directory anew, and has the pool look for it there. With `keeps_log`, its log stays
/// until a sweep moves it, since it may be the only copy of the volume's.
void reset_disk(const backend::Pool& pool, const Options& options, const backend::Member& member,
                bool keeps_log);

/// Gives up the volume's title to delete whatever a disk holds from before the epoch `number`.
void forget_deletions(meta::Database& database, backend::DiskId disk, std::uint64_t number);

}  // namespace mendfs::fs
