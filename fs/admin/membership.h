#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

// What the commands that change the pool have in common. Paths are normal paths.

/// Null if no disk has that path.
[[nodiscard]] const backend::DiskStatus* disk_at(const std::vector<backend::DiskStatus>& disks,
                                                 const std::filesystem::path& path,
                                                 bool must_take_shards = false);
[[nodiscard]] Error no_such_disk(const std::filesystem::path& path);

/// Records and commits a change to a disk. The caller holds the maintenance lock.
void update_member(Volume& volume, const backend::Member& member);

/// Sets a disk's counts of errors back to zero.
void clear_errors(Volume& volume, const std::filesystem::path& path);

/// Labels a new disk, and makes it the replacement for every disk in `slot`, including an earlier
/// replacement that did not work out. It takes over their domain too. The caller holds the
/// maintenance lock.
backend::DiskId add_member(Volume& volume, std::size_t slot, const std::filesystem::path& path,
                           const std::string& domain = "");

/// Moves every shard off the disks in `slot` that are leaving, and drops them from the volume; or
/// throws. `expect_possible` is called before each pass.
void drain(Volume& volume, std::size_t slot, const std::function<void()>& expect_possible,
           const Progress& progress);

}  // namespace mendfs::fs
