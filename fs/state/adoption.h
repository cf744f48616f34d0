#pragma once

#include <cstdint>

#include "fs/state/metadata.h"
#include "fs/state/write_access.h"

namespace mendfs::fs {

/// If a segment's intact shards do not decode, looks for copies of its other shards on disks where
/// the catalogue does not list them, such as a disk that was given up, and records them. Returns
/// whether it found any. A read-only volume remembers them until it is closed. Any thread may call
/// it, without the metadata lock.
bool adopt_shards(Metadata& metadata, const backend::Pool& pool, const WriteAccess& access,
                  std::uint64_t number);

}  // namespace mendfs::fs
