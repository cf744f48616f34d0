#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "codec/layout.h"
#include "fs/options.h"

namespace mendfs::fs {

/// Makes a new, empty volume on `disks`, and returns warnings. If it throws, nothing has changed.
std::vector<std::string> create_volume(const std::filesystem::path& volume_path,
                                       const std::vector<std::filesystem::path>& disks,
                                       const codec::Layout& layout, const Options& options = {});

}  // namespace mendfs::fs
