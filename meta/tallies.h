#pragma once

#include <cstdint>

#include "meta/database.h"

namespace mendfs::meta {

/// Sums over the catalogue that are kept up as it changes, so that nobody has to scan it. The
/// numbers are stored, and appear in the schema.
enum class Tally {
  // By disk.
  kShards = 1,
  kFaultyShards = 2,
  // Of the whole volume.
  kReclaimableBytes = 3,
  kBytesToRecode = 4,
};

[[nodiscard]] inline std::uint64_t tally(Database& database, Tally kind, std::uint32_t disk = 0) {
  return database
      .value<std::uint64_t>("SELECT max(value, 0) FROM tallies WHERE kind = ? AND id = ?", kind,
                            disk)
      .value_or(0);
}

}  // namespace mendfs::meta
