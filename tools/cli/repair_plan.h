#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "codec/layout.h"
#include "tools/cli/client.h"

namespace mendfs::tools {

/// How a volume would repair the shards in `lose`, a list such as "2,5-7". Throws if it is not one.
[[nodiscard]] Json repair_plan_report(const codec::Layout& layout, std::string_view lose);

[[nodiscard]] std::vector<std::string> repair_plan_text(const Json& report);

}  // namespace mendfs::tools
