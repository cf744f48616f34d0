#pragma once

#include <fuse_lowlevel.h>

#include "fs/volume.h"

// Inodes as the kernel takes them.

namespace mendfs::fs {

/// How long the kernel may cache names and attributes.
[[nodiscard]] double cache_seconds(Volume& volume);

[[nodiscard]] struct stat to_stat(const meta::Inode& inode);
[[nodiscard]] fuse_entry_param to_entry(Volume& volume, const meta::Inode& inode);

}  // namespace mendfs::fs
