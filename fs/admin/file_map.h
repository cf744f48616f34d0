#pragma once

#include <cstdint>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

/// A file's share of one segment.
struct MappedSegment {
  backend::Segment segment;
  /// The span of file offsets that this segment has a part of, and how many bytes it holds.
  std::uint64_t start = 0;
  std::uint64_t end = 0;
  std::uint64_t bytes = 0;
  /// The shards that a read of those bytes uses when all shards are available.
  codec::IndexSet holders;
  /// The shards that such a read uses now. Empty if it would fail.
  codec::IndexSet reads;
};

struct FileMap {
  meta::Inode inode;
  /// In the order of the file. Each shard's state allows for the length of its file just now.
  std::vector<MappedSegment> segments;
};

/// Commits, so that the whole file is on the disks, and says where.
[[nodiscard]] FileMap map_file(Volume& volume, meta::InodeId id);

}  // namespace mendfs::fs
