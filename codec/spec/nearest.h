#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace mendfs::codec {

/// One to three short specs that work, in canonical spelling, the most like `spec` first. Any bytes
/// may be given. It builds no code, and reads a bounded number of specs.
[[nodiscard]] std::vector<std::string> nearest_specs(std::string_view spec);

}  // namespace mendfs::codec
