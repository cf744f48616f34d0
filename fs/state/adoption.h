#pragma once

#include <cstdint>

#include "fs/state/metadata.h"
#include "fs/state/write_access.h"

namespace mendfs::fs {

/// If a segment's intact shards do not decode, looks for copies of the others on disks where the
/// catalogue does not have them, such as one that was given up, and puts them to use. Returns
/// whether it found any. On a read-only volume that holds until it is closed. Any thread may call
/// it, though not while holding the metadata lock.
bool adopt_shards(Metadata& metadata, const backend::Pool& pool, const WriteAccess& access,
                  std::uint64_t number);

}  // namespace mendfs::fs
