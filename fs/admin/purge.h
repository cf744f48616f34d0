#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

/// What is set aside on one disk.
struct PurgedDisk {
  std::filesystem::path path;
  /// The disk could not be scanned, so `set_aside` is the last recorded count.
  bool is_unavailable = false;
  meta::SetAside set_aside;
  /// When the oldest and the newest of those files were written, in seconds since 1970.
  std::int64_t oldest = 0;
  std::int64_t newest = 0;
  /// Other files, which stay because they may be the only copy of a shard that is in use.
  meta::SetAside needed;
};

/// Lists what is set aside on each disk that has any.
[[nodiscard]] std::vector<PurgedDisk> list_set_aside(Volume& volume);

/// Removes what is set aside, and returns the list. If there are more files than the user `agreed`
/// to, it throws instead.
[[nodiscard]] std::vector<PurgedDisk> purge(Volume& volume, std::uint64_t agreed,
                                            const Progress& progress);

}  // namespace mendfs::fs
