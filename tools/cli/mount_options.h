#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "fs/options.h"
#include "fs/watch/http_server.h"

namespace mendfs::tools {

struct MountOptions {
  [[nodiscard]] bool has(std::string_view word) const {
    return std::ranges::count(words, word) > 0;
  }

  fs::Options volume;
  /// Those that are the kernel's business.
  std::vector<std::string> flags;
  std::optional<std::string> key_file;
  /// Nothing listens unless it has a port.
  fs::HttpOptions http;
  std::optional<std::string> on_event;
  /// The mount is there already, and is to be changed.
  bool is_remount = false;
  /// Every option, as it was given.
  std::vector<std::string> words;
};

/// Reads the lists given to -o, on top of `options`. Throws Error(EINVAL), naming the option and
/// what it takes.
[[nodiscard]] MountOptions parse_mount_options(const std::vector<std::string>& lists,
                                               MountOptions options = {});

/// Bytes a second, such as "20M". Throws Error(EINVAL) with what it takes.
[[nodiscard]] std::uint64_t parse_rate(std::string_view text);

/// A line for each option, for --help.
[[nodiscard]] std::string mount_options_help();

}  // namespace mendfs::tools
