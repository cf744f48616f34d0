#pragma once

#include <cstdint>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

/// A file's share of one segment.
struct MappedSegment {
  backend::Segment segment;
  /// The file's first byte in it, the end of its last, and how many lie between that are in it.
  std::uint64_t start = 0;
  std::uint64_t end = 0;
  std::uint64_t bytes = 0;
  /// The shards that a read of those bytes goes to while all are there.
  codec::IndexSet holders;
  /// The shards that it goes to as things are. Empty if it would fail.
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
