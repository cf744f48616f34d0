#pragma once

#include <string>
#include <vector>

#include "fs/control/protocol.h"

namespace mendfs::tools {

/// The `survival` of a layout_report() as a table, with long runs folded. Shares are rounded down,
/// and only a proven one is called "all".
[[nodiscard]] std::vector<std::string> survival_text(const fs::Json& report);

}  // namespace mendfs::tools
