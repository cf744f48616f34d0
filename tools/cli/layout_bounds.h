#pragma once

#include <string>
#include <vector>

#include "fs/control/protocol.h"

namespace mendfs::tools {

/// The `bounds` of a layout_report() as a table. A sentence follows if the layout may have less
/// distance than its own structure allows.
[[nodiscard]] std::vector<std::string> bounds_text(const fs::Json& report);

}  // namespace mendfs::tools
