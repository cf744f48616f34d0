#pragma once

#include "meta/database.h"

namespace mendfs::meta {

/// Row changes in the format of SQLite's session extension. Two can be joined end to end.
using ChangeSet = Blob;

/// What to do about a row that is not as a change set expects.
enum class OnConflict { kThrow, kOverwrite };

void apply(Database& database, BlobView changes, OnConflict on_conflict);

/// Reverts `changes`, in which no row may change twice.
void undo(Database& database, BlobView changes);

}  // namespace mendfs::meta
