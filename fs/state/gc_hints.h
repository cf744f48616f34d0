#pragma once

#include <cstdint>
#include <set>
#include <utility>

#include "backend/base/bytes.h"
#include "backend/runtime/runtime.h"
#include "meta/extents.h"

namespace mendfs::fs {

/// In-memory hints that commits leave for the garbage collector and the defragmenter.
struct GcHints {
  /// Files are defragmented in aligned regions of this size.
  static constexpr std::uint64_t kRegionBytes = 8 * kMiB;
  static constexpr std::size_t kMostRegions = 100'000;

  /// Changes whenever segments may have grown, shrunk or gone.
  std::uint64_t generation = 0;
  /// When a commit last changed the contents of a file.
  Clock::time_point changed_at = Clock::now();
  std::set<std::uint64_t> open_segments;

  /// Regions, by file and offset, that have received a short extent and so may be fragmented.
  std::set<std::pair<meta::InodeId, std::uint64_t>> regions;
  /// True if `regions` may lack some, which only a scan of all extents would find.
  bool is_incomplete = true;

  void note(const meta::Extent& extent) {
    if (extent.start == 0 || extent.length >= kMiB) return;
    if (regions.size() < kMostRegions) {
      regions.emplace(extent.inode, extent.start / kRegionBytes * kRegionBytes);
    } else {
      is_incomplete = true;
    }
  }
};

}  // namespace mendfs::fs
