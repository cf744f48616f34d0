#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

/// What is set aside on one disk.
struct PurgedDisk {
  std::filesystem::path path;
  /// It could not be looked through, and `set_aside` is as it was last counted.
  bool is_unavailable = false;
  meta::SetAside set_aside;
  /// When the oldest and the newest of those files were written, in seconds since 1970.
  std::int64_t oldest = 0;
  std::int64_t newest = 0;
  /// Besides those: files that stay, since they may be the only copy of a shard that is in use.
  meta::SetAside needed;
};

/// Lists what is set aside on each disk that has any.
[[nodiscard]] std::vector<PurgedDisk> list_set_aside(Volume& volume);

/// Removes that, and returns what it was. If there are more files than the user `agreed` to, it
/// throws instead.
[[nodiscard]] std::vector<PurgedDisk> purge(Volume& volume, std::uint64_t agreed,
                                            const Progress& progress);

}  // namespace mendfs::fs
