#pragma once

#include <string>
#include <vector>

#include "fs/control/protocol.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {

/// "degraded; survives any 2 more lost disks".
[[nodiscard]] std::string state_line(const fs::Json& status);

/// What `status` prints, in no more rows than `screen` has if that can be. What each disk is doing
/// is judged from `disks_before`, the `disks` of a status from so many `seconds` ago.
[[nodiscard]] std::vector<std::string> status_text(const fs::Json& status,
                                                   const fs::Json& disks_before, double seconds,
                                                   const Screen& screen);

}  // namespace mendfs::tools
