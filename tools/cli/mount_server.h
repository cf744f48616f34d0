#pragma once

#include <filesystem>

#include "fs/directory/volume_directory.h"
#include "tools/cli/daemon.h"
#include "tools/cli/mount_options.h"

namespace mendfs::tools {

/// Opens a volume, and serves its mount, its socket and what the options ask for until it is
/// unmounted. Calls `ready` once the mount answers.
void run_mount(const fs::VolumeDirectory& directory, const std::filesystem::path& mount_point,
               MountOptions options, const Ready& ready);

}  // namespace mendfs::tools
