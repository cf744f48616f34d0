#pragma once

#include <set>
#include <vector>

#include "fs/store/store.h"

namespace mendfs::fs {

/// How much one move takes on. It holds that in memory, and commits wait while it is written.
inline constexpr std::uint64_t kMoveBytes = 16 * kMiB;
inline constexpr std::size_t kMoveExtents = 4096;

/// Cuts `extents`, which ascend by place, so that no two name the same byte, and to `budget` bytes.
[[nodiscard]] std::vector<meta::Extent> each_byte_once(const std::vector<meta::Extent>& extents,
                                                       std::uint64_t budget);

/// Copies the bytes that `extents` name into new segments, in the order of their files, and has
/// every file that shares them follow. Only bytes that their seals prove are moved. The segments in
/// `leaving` take no more appends, and are dropped if nothing names them. All is durable on return.
///
/// The extents are of one moment, and no two name the same byte. Returns the segments in which some
/// could not be read. No lock may be held.
std::set<std::uint64_t> move_extents(Store& store, std::vector<meta::Extent> extents,
                                     const std::set<std::uint64_t>& leaving = {});

}  // namespace mendfs::fs
