#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

/// What SQLite finds wrong with the pages and indexes of a file.
[[nodiscard]] std::vector<std::string> audit_file(Database& database);

/// Everything in `database` that breaks a rule of the format, as sentences that may hold any bytes.
/// The rows must be the state at one record of the log. Long lists are cut short.
[[nodiscard]] std::vector<std::string> audit(Database& database);

/// Mends what follows from the other rows: counts, and names for nameless files. It deletes only
/// rows that belong to nothing.
void repair(Database& database);

/// A sentence for each logged table whose rows differ between a working copy and the disks' copy.
[[nodiscard]] std::vector<std::string> differences(const std::filesystem::path& working,
                                                   const std::filesystem::path& logged);

}  // namespace mendfs::meta
