#pragma once

#include <string>
#include <vector>

#include "fs/options.h"

namespace mendfs::tools {

struct MountOptions {
  fs::Options volume;
  /// Those that are the kernel's business.
  std::vector<std::string> flags;
  std::optional<std::string> key_file;
};

/// Reads the lists given to -o. Throws Error(EINVAL), naming the option and what it takes.
[[nodiscard]] MountOptions parse_mount_options(const std::vector<std::string>& lists);

/// A line for each option, for --help.
[[nodiscard]] std::string mount_options_help();

}  // namespace mendfs::tools
