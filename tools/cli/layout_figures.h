#pragma once

#include <string>
#include <vector>

#include "fs/control/protocol.h"

namespace mendfs::tools {

/// What a layout_report() says of space, distance and repair, in plain words and with the marks.
[[nodiscard]] std::vector<std::string> figures_text(const fs::Json& report);

}  // namespace mendfs::tools
