#pragma once

#include <functional>
#include <string>
#include <vector>

namespace mendfs::tools {

using Words = std::vector<std::string>;

/// Passes the words after the program's name to `run`. If that name is mount.mendfs or fsck.mendfs,
/// it first turns what mount(8) or fsck(8) pass into a command, and gives the exit code that they
/// expect.
[[nodiscard]] int run_as_named(const Words& command_line,
                               const std::function<int(const Words&)>& run);

}  // namespace mendfs::tools
