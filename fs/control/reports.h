#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "fs/control/protocol.h"
#include "fs/upkeep/check_report.h"
#include "fs/upkeep/repairer.h"

namespace mendfs::fs {

class Volume;

// The JSON that commands print, and from which they make their text. Its keys are a promise to
// scripts: docs/commands.md lists them.

[[nodiscard]] Json status_report(Volume& volume,
                                 const std::optional<std::filesystem::path>& mount_point);
[[nodiscard]] Json repair_totals_report(const RepairTotals& totals);
[[nodiscard]] Json check_report(const CheckReport& report);
[[nodiscard]] Json map_report(Store& store, meta::InodeId inode);

/// An array of strings, from any bytes.
[[nodiscard]] Json texts(const std::vector<std::string>& lines);

}  // namespace mendfs::fs
