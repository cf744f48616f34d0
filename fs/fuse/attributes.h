#pragma once

#include <fuse_lowlevel.h>

#include "fs/volume.h"

// Inodes as the kernel takes them.

namespace mendfs::fs {

/// How long it may keep names and attributes.
[[nodiscard]] double cache_seconds(Volume& volume);

[[nodiscard]] struct stat to_stat(const meta::Inode& inode);
[[nodiscard]] fuse_entry_param to_entry(Volume& volume, const meta::Inode& inode);

}  // namespace mendfs::fs
