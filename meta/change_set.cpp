#include "meta/change_set.h"

#include <sqlite3.h>

#include <climits>

namespace mendfs::meta {
namespace {

/// Checks that a change set is well formed. SQLite does not: given one that is truncated or has a
/// wrong length, it reads past the end, leaks or never returns.
class FormCheck {
 public:
  explicit FormCheck(BlobView changes) : rest_(changes) {}

  void run() {
    while (!rest_.empty()) {
      const std::uint8_t kind = take(1).front();
      if (kind == 'T') {
        take_table();
        continue;
      }
      expect(!is_key_.empty() &&
             (kind == SQLITE_INSERT || kind == SQLITE_DELETE || kind == SQLITE_UPDATE));
      take(1);  // Whether the change was indirect.
      for (const std::uint8_t is_key : is_key_) {
        expect(take_value() || (kind == SQLITE_UPDATE && is_key == 0));
      }
      if (kind != SQLITE_UPDATE) continue;
      // The new values. A change of key is recorded as a deletion and an insertion.
      for (const std::uint8_t is_key : is_key_) expect(!take_value() || is_key == 0);
    }
  }

 private:
  static void expect(bool holds) {
    if (!holds) throw DatabaseError("a change set is malformed");
  }

  BlobView take(std::size_t count) {
    expect(count <= rest_.size());
    const BlobView taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  /// Seven bits a byte, the highest first. Five bytes hold any length that SQLite allows.
  std::size_t take_length() {
    std::size_t length = 0;
    for (int bytes = 0;; ++bytes) {
      expect(bytes < 5);
      const std::uint8_t byte = take(1).front();
      length = length << 7 | (byte & 0x7fU);
      if (byte < 0x80) return length;
    }
  }

  void take_table() {
    is_key_ = take(take_length());
    expect(std::ranges::any_of(is_key_, [](std::uint8_t is_key) { return is_key != 0; }));
    take(std::ranges::find(rest_, 0) - rest_.begin() + 1);
  }

  /// False for a cell that an update leaves out.
  bool take_value() {
    const std::uint8_t type = take(1).front();
    expect(type <= SQLITE_NULL);
    if (type == SQLITE_INTEGER || type == SQLITE_FLOAT) take(8);
    if (type == SQLITE_TEXT || type == SQLITE_BLOB) take(take_length());
    return type != 0;
  }

  BlobView rest_;
  /// A byte for each column of the current table.
  BlobView is_key_;
};

int resolve_conflict(void* context, int conflict, sqlite3_changeset_iter* /*change*/) {
  if (*static_cast<OnConflict*>(context) == OnConflict::kThrow) return SQLITE_CHANGESET_ABORT;
  const bool row_exists =
      conflict == SQLITE_CHANGESET_DATA || conflict == SQLITE_CHANGESET_CONFLICT;
  return row_exists ? SQLITE_CHANGESET_REPLACE : SQLITE_CHANGESET_OMIT;
}

void apply_with(Database& database, BlobView changes, OnConflict on_conflict, int flags) {
  if (changes.empty()) return;
  if (changes.size() > INT_MAX) throw DatabaseError("a change set is too large for SQLite");
  FormCheck(changes).run();
  const int code =
      sqlite3changeset_apply_v2(database.handle(), static_cast<int>(changes.size()),
                                const_cast<std::uint8_t*>(changes.data()), nullptr,
                                resolve_conflict, &on_conflict, nullptr, nullptr, flags);
  if (code == SQLITE_ABORT) throw DatabaseError("its rows are not what the metadata log expects");
  database.check(code);
}

}  // namespace

void apply(Database& database, BlobView changes, OnConflict on_conflict) {
  apply_with(database, changes, on_conflict, 0);
}

void undo(Database& database, BlobView changes) {
  apply_with(database, changes, OnConflict::kThrow, SQLITE_CHANGESETAPPLY_INVERT);
}

}  // namespace mendfs::meta
