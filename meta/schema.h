#pragma once

#include <array>

#include "meta/database.h"

namespace mendfs::meta {

/// File system calls change these tables, at any moment.
inline constexpr std::array kTreeTables = {"counters", "inodes", "entries", "xattrs"};

/// These say where the bytes are. Commits and upkeep change them.
inline constexpr std::array kStorageTables = {"volume",   "layouts", "disks",  "epochs",
                                              "segments", "shards",  "extents"};

/// The database is of a later release, and not damaged.
class NewerSchema : public DatabaseError {
 public:
  using DatabaseError::DatabaseError;
};

/// Makes the tables in an empty database.
void create_schema(Database& database);

/// Throws, naming what it found, unless `database` has the schema that this release knows.
void expect_known_schema(Database& database);

}  // namespace mendfs::meta
