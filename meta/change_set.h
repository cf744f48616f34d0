#pragma once

#include <memory>
#include <span>

#include "meta/database.h"

struct sqlite3_session;

namespace mendfs::meta {

/// Row changes in the format of SQLite's session extension. Two can be joined end to end.
using ChangeSet = Blob;

/// Records what happens to some tables. The database must outlive it.
class Recorder {
 public:
  Recorder(Database& database, std::span<const char* const> tables);

  [[nodiscard]] bool empty() const;

  /// Appends what has been recorded to `changes`, and starts afresh.
  void move_into(ChangeSet& changes);

  /// Forgets what has been recorded.
  void restart();

 private:
  Database* database_;
  std::span<const char* const> tables_;
  std::unique_ptr<sqlite3_session, void (*)(sqlite3_session*)> session_;
};

/// What to do about a row that is not as a change set expects.
enum class OnConflict { kThrow, kOverwrite };

void apply(Database& database, BlobView changes, OnConflict on_conflict);

/// Takes back `changes`, in which no row may change twice.
void undo(Database& database, BlobView changes);

}  // namespace mendfs::meta
