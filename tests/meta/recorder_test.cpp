#include "meta/recorder.h"

#include <gtest/gtest.h>
#include <sqlite3.h>

#include <random>

#include "meta/row_sum.h"
#include "meta/schema.h"

namespace mendfs::testing {
namespace {

struct InMemory : meta::Database {
  InMemory() : Database(":memory:", Mode::kCreate) { meta::create_schema(*this); }
};

/// Every kind of statement and of cell, on few keys so that changes meet.
std::string random_statement(std::mt19937& random) {
  constexpr std::array kForms = {
      "INSERT OR IGNORE INTO xattrs VALUES (#, CAST(# AS BLOB), ?)",
      "REPLACE INTO xattrs VALUES (#, CAST(# AS BLOB), ?)",
      "UPDATE xattrs SET value = ? WHERE inode = #",
      "UPDATE OR REPLACE xattrs SET inode = # WHERE inode = #",
      "DELETE FROM xattrs WHERE inode = #",
      "DELETE FROM xattrs",
      "REPLACE INTO disks VALUES (#, ?, ?, #, #)",
      "UPDATE disks SET path = ?, slot = slot WHERE id > #",
      "UPDATE OR REPLACE disks SET id = # WHERE id = #",
      "DELETE FROM disks WHERE id = #",
      "INSERT INTO shards VALUES (#, #, #, #) ON CONFLICT DO UPDATE SET state = excluded.state",
      "DELETE FROM shards WHERE disk = #",
      "UPDATE counters SET inodes = ?"};
  constexpr std::array kCells = {
      "-1", "1 << 62", "1.5",           "2.0",           "'7'",
      "''", "x''",     "zeroblob(127)", "zeroblob(128)", "zeroblob(20000)"};
  std::string sql;
  for (const char c : std::string_view(kForms.at(random() % kForms.size()))) {
    if (c == '#') {
      sql += std::to_string(random() % 4);
    } else {
      sql += c == '?' ? kCells.at(random() % kCells.size()) : std::string(1, c);
    }
  }
  return sql;
}

/// The size of the change set that SQLite's own session makes. Its rows are in another order.
std::size_t run_in_a_session(meta::Database& database, const std::string& sql) {
  sqlite3_session* session = nullptr;
  database.check(sqlite3session_create(database.handle(), "main", &session));
  for (const char* table : meta::kLoggedTables) sqlite3session_attach(session, table);
  database.run_script(sql.c_str());
  int size = 0;
  void* bytes = nullptr;
  database.check(sqlite3session_changeset(session, &size, &bytes));
  sqlite3_free(bytes);
  sqlite3session_delete(session);
  return size;
}

TEST(Recorder, ItsChangeSetsDoAndUndoWhatWasDoneAndAreAsShortAsSqlitesOwn) {
  std::mt19937 random(1);
  InMemory recorded;
  InMemory twin;
  InMemory follower;
  meta::Recorder recorder(recorded);
  for (int round = 0; round < 200; ++round) {
    std::string sql;
    for (std::size_t left = 1 + random() % 12; left > 0; --left) {
      sql += random_statement(random) + ";";
    }
    SCOPED_TRACE(sql);
    recorded.run_script(sql.c_str());
    meta::ChangeSet changes;
    recorder.move_into(changes, meta::kLoggedTables);
    ASSERT_TRUE(recorder.empty());
    ASSERT_EQ(changes.size(), run_in_a_session(twin, sql));

    const std::uint64_t before = meta::row_sum(follower);
    meta::apply(follower, changes, meta::OnConflict::kThrow);
    ASSERT_EQ(meta::row_sum(follower), meta::row_sum(recorded));
    meta::undo(follower, changes);
    ASSERT_EQ(meta::row_sum(follower), before);
    meta::apply(follower, changes, meta::OnConflict::kThrow);
  }
}

}  // namespace
}  // namespace mendfs::testing
