#pragma once

#include <string>
#include <vector>

#include "fs/control/protocol.h"

namespace mendfs::tools {

// Text that several commands make from the same JSON.

/// The local groups of a disk or shard, as letters: "A", or "-" for none.
[[nodiscard]] std::string groups_text(const fs::Json& member);

/// What was rebuilt, and what was read for it beside what Reed–Solomon would have read.
[[nodiscard]] std::string repair_cost(const fs::Json& totals);

/// From a status: the policy, and whether the loss of each domain is survivable. None without
/// domains.
[[nodiscard]] std::vector<std::string> domain_lines(const fs::Json& status);

/// How re-coding stands, with so many bytes to go.
[[nodiscard]] std::string recode_text(const fs::Json& recode, std::uint64_t bytes_left);

/// "3 h ago", for a time in seconds since 1970.
[[nodiscard]] std::string age_text(std::int64_t time);

/// Prints the `warnings` of a result, to stderr.
void print_warnings(const fs::Json& result);

/// Prints what `layout get` found.
void print_layout(const fs::Json& report);

/// Prints what `scrub` or `fsck` found.
void print_check(const fs::Json& report, bool as_json);

}  // namespace mendfs::tools
