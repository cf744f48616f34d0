#pragma once

#include <cstdint>
#include <string>

namespace mendfs::testing::admin {

/// Plays one history of an admin who copies, restores and mixes up disks: see docs/promises.md.
/// Returns nothing if every promise held, and otherwise the breach and all that led to it.
[[nodiscard]] std::string play_history(std::uint64_t seed);

}  // namespace mendfs::testing::admin
