#include "meta/change_set.h"

#include <sqlite3.h>

#include <climits>

namespace mendfs::meta {
namespace {

int resolve_conflict(void* context, int conflict, sqlite3_changeset_iter* /*change*/) {
  if (*static_cast<OnConflict*>(context) == OnConflict::kThrow) return SQLITE_CHANGESET_ABORT;
  const bool row_exists =
      conflict == SQLITE_CHANGESET_DATA || conflict == SQLITE_CHANGESET_CONFLICT;
  return row_exists ? SQLITE_CHANGESET_REPLACE : SQLITE_CHANGESET_OMIT;
}

void apply_with(Database& database, BlobView changes, OnConflict on_conflict, int flags) {
  if (changes.empty()) return;
  if (changes.size() > INT_MAX) throw DatabaseError("a change set is too large for SQLite");
  const int code =
      sqlite3changeset_apply_v2(database.handle(), static_cast<int>(changes.size()),
                                const_cast<std::uint8_t*>(changes.data()), nullptr,
                                resolve_conflict, &on_conflict, nullptr, nullptr, flags);
  if (code == SQLITE_ABORT) throw DatabaseError("its rows are not what the metadata log expects");
  database.check(code);
}

}  // namespace

Recorder::Recorder(Database& database, std::span<const char* const> tables)
    : database_(&database), tables_(tables), session_(nullptr, sqlite3session_delete) {
  restart();
}

void Recorder::restart() {
  sqlite3_session* session = nullptr;
  database_->check(sqlite3session_create(database_->handle(), "main", &session));
  session_.reset(session);
  for (const char* table : tables_) database_->check(sqlite3session_attach(session, table));
}

bool Recorder::empty() const { return sqlite3session_isempty(session_.get()) != 0; }

void Recorder::move_into(ChangeSet& changes) {
  if (empty()) return;
  int size = 0;
  void* bytes = nullptr;
  const int code = sqlite3session_changeset(session_.get(), &size, &bytes);
  const std::unique_ptr<void, void (*)(void*)> owner(bytes, sqlite3_free);
  database_->check(code);
  const BlobView recorded(static_cast<const std::uint8_t*>(bytes), size);
  changes.insert(changes.end(), recorded.begin(), recorded.end());
  restart();
}

void apply(Database& database, BlobView changes, OnConflict on_conflict) {
  apply_with(database, changes, on_conflict, 0);
}

void undo(Database& database, BlobView changes) {
  apply_with(database, changes, OnConflict::kThrow, SQLITE_CHANGESETAPPLY_INVERT);
}

}  // namespace mendfs::meta
