#pragma once

#include <filesystem>
#include <vector>

#include "fs/options.h"

namespace mendfs::fs {

struct Recovery {
  std::size_t disks_found = 0;
  std::size_t disks = 0;
  std::uint64_t inodes = 0;
};

/// Makes a new VOLUME directory from the metadata on `disks`, which may have any paths now.
Recovery recover_volume(const std::filesystem::path& volume,
                        const std::vector<std::filesystem::path>& disks, Options options = {});

}  // namespace mendfs::fs
