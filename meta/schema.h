#pragma once

#include <algorithm>
#include <array>

#include "meta/database.h"

namespace mendfs::meta {

/// File system calls change these tables, at any moment.
inline constexpr std::array kTreeTables = {"counters", "inodes", "entries", "xattrs", "policies"};

/// These say where the bytes are. Commits and upkeep change them.
inline constexpr std::array kStorageTables = {"volume",   "layouts",   "disks",    "epochs",
                                              "segments", "shards",    "extents",  "disk_traits",
                                              "choices",  "recodings", "exposures"};

/// Both kinds.
inline constexpr auto kLoggedTables = [] {
  std::array<const char*, kTreeTables.size() + kStorageTables.size()> all{};
  std::ranges::copy(kStorageTables, std::ranges::copy(kTreeTables, all.begin()).out);
  return all;
}();

/// For each column of a table, its place in the primary key from 1, or else 0.
[[nodiscard]] Blob key_places_of(Database& database, std::string_view table);

/// The database is of a later release, and not damaged.
class NewerSchema : public DatabaseError {
 public:
  using DatabaseError::DatabaseError;
};

/// Makes the tables in an empty database.
void create_schema(Database& database);

/// Throws, naming what it found, unless `database` has a schema that this release knows.
void expect_known_schema(Database& database);

/// Brings a known schema up to date, inside the open transaction. Returns whether it was older.
/// Only tables are added, so the records of an older log still apply, and the rows' checksum holds.
bool migrate_schema(Database& database);

}  // namespace mendfs::meta
