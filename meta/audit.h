#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

/// What SQLite finds wrong with the pages and indexes of a file.
[[nodiscard]] std::vector<std::string> audit_file(Database& database);

/// Describes each way in which `database` breaks a rule of the format. The sentences may contain
/// any bytes, and long lists are truncated. The rows must be the state at one record of the log.
[[nodiscard]] std::vector<std::string> audit(Database& database);

/// Repairs what can be derived from other rows: counts, and names for unreachable files. Deletes
/// only orphan rows.
void repair(Database& database);

/// A sentence for each logged table whose rows differ between a working copy and the disks' copy.
[[nodiscard]] std::vector<std::string> differences(const std::filesystem::path& working,
                                                   const std::filesystem::path& logged);

}  // namespace mendfs::meta
