#pragma once

#include <string>
#include <vector>

#include "fs/control/protocol.h"

namespace mendfs::tools {

/// The shards of a layout_outline() in their groups, with a legend. If it has a `repair`, the lost
/// and the read shards are marked. Every shard appears, but of very many groups only the first do.
[[nodiscard]] std::vector<std::string> layout_drawing(const fs::Json& outline);

}  // namespace mendfs::tools
