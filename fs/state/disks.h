#pragma once

#include "backend/disk/pool.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

// The database's records of the disks, and what the pool's state means for the data. These take the
// metadata lock.

/// Records each disk's path and stamp, as the pool has them.
void record_disks(Metadata& metadata, const backend::Pool& pool);
/// Adds the errors that the pool has counted since the last call to those in the database.
void record_errors(Metadata& metadata, const backend::Pool& pool);
/// Includes errors that record_errors() has not stored yet.
[[nodiscard]] meta::DiskErrors errors_of(Metadata& metadata, const backend::DiskStatus& disk);

/// True if enough disks take shards for every layout that is wanted.
[[nodiscard]] bool has_full_width(Metadata& metadata, const backend::Pool& pool);
/// False only if all data can be decoded from the available disks. While it is true, a freed shard
/// may be the last readable copy of data that had moved, and must not be deleted.
[[nodiscard]] bool may_lack_data(Metadata& metadata, const backend::Pool& pool);

}  // namespace mendfs::fs
