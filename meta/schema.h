#pragma once

#include <algorithm>
#include <array>

#include "meta/database.h"

namespace mendfs::meta {

inline constexpr int kSchemaVersion = 4;

/// File system calls change these tables, at any moment.
inline constexpr std::array kTreeTables = {"counters", "inodes", "entries", "xattrs", "policies"};

/// These tables say where the bytes are. Commits and background work change them.
inline constexpr std::array kStorageTables = {"volume",   "layouts",     "disks",     "epochs",
                                              "segments", "shards",      "extents",   "disk_traits",
                                              "choices",  "recodings",   "exposures", "deletions",
                                              "home",     "logged_data", "holes"};

/// The tree tables and the storage tables.
inline constexpr auto kLoggedTables = [] {
  std::array<const char*, kTreeTables.size() + kStorageTables.size()> all{};
  std::ranges::copy(kStorageTables, std::ranges::copy(kTreeTables, all.begin()).out);
  return all;
}();

/// For each column of a table, its place in the primary key from 1, or else 0. Empty if there is no
/// such table.
[[nodiscard]] Blob key_places_of(Database& database, std::string_view table);

/// The database is of a later release, and not damaged.
class NewerSchema : public DatabaseError {
 public:
  explicit NewerSchema(int version)
      : DatabaseError("its schema is version " + std::to_string(version) +
                      ", which takes a newer mendfs") {}
};

/// Makes the tables in an empty database.
void create_schema(Database& database);

/// Throws, naming what it found, unless `database` has a schema that this release knows.
[[nodiscard]] int schema_of(Database& database);

/// Brings an older schema up to `version`, inside the open transaction, and returns what that adds
/// to the rows' checksum.
///
/// A migration may change any table and any row. Its result must follow from the rows alone, since
/// it is done again whenever a log that spans the change of schema is replayed.
[[nodiscard]] std::uint64_t migrate_schema(Database& database, int version);

}  // namespace mendfs::meta
