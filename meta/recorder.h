#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>

#include "meta/change_set.h"

namespace mendfs::meta {

/// Records what happens to the logged tables, as change sets.
///
/// SQLite's own sessions would do, but they look up each table's columns and parse SQL again for
/// every change set, which is half of the work of a small commit.
///
/// A database has at most one recorder, and must outlive it. The recorder does not see a rollback,
/// so call restart() after one.
class Recorder {
 public:
  explicit Recorder(Database& database);
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  ~Recorder();

  [[nodiscard]] bool empty() const;

  /// Appends the recorded changes of `tables` to `changes`, each row once, and forgets them.
  void move_into(ChangeSet& changes, std::span<const char* const> tables);

  /// Forgets all that has been recorded.
  void restart();

 private:
  /// A row's cells, encoded as in a change set. Empty if the row does not exist at that point.
  struct Row {
    std::string before;
    std::string after;
  };

  struct Table {
    /// For each column, its place in the primary key from 1, or else 0.
    Blob key_places;
    /// Keyed by the encoded cells of the primary key.
    std::map<std::string, Row> rows;
  };

  /// Runs just before SQLite changes a row.
  void note(int operation, std::string_view table_name);

  Database* database_;
  std::map<std::string_view, Table> tables_;
  /// SQLite's code for why a change was missed, or 0. Never cleared, since the change stays lost.
  int failure_ = 0;
};

}  // namespace mendfs::meta
