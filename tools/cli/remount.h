#pragma once

#include <string>

#include "tools/cli/mount_options.h"

namespace mendfs::tools {

/// Changes the mount of `volume` on `directory`, in the kernel and in its daemon. If either
/// refuses, this throws and the mount is as it was.
void remount(const std::string& volume, const std::string& directory, const MountOptions& options);

}  // namespace mendfs::tools
