#pragma once

#include <cstdint>

#include "meta/database.h"

namespace mendfs::meta {

// SQLite has no checksums, and a changed number in an extent would be served as wrong bytes. So the
// database carries the sum, modulo 2^64, of a hash of each cell of the logged tables. A sum can be
// kept up from change sets alone, at no cost that grows with the volume.

/// The sum over all logged tables. Reads every row.
[[nodiscard]] std::uint64_t row_sum(Database& database);
/// The sum over `tables`. A table that does not exist counts as empty.
[[nodiscard]] std::uint64_t row_sum(Database& database, std::span<const char* const> tables);

/// What applying `changes` adds to the sum.
[[nodiscard]] std::uint64_t row_sum_change(BlobView changes);

}  // namespace mendfs::meta
