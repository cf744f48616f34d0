#pragma once

#include <string>

#include "fs/control/protocol.h"

namespace mendfs::tools {

// Text that several commands make from the same JSON.

/// The local groups of a disk or shard, as letters: "A", or "-" for none.
[[nodiscard]] std::string groups_text(const fs::Json& member);

/// What was rebuilt, and what was read for it beside what Reed–Solomon would have read.
[[nodiscard]] std::string repair_cost(const fs::Json& totals);

/// Prints what `scrub` or `fsck` found.
void print_check(const fs::Json& report, bool as_json);

}  // namespace mendfs::tools
