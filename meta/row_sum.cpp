#include "meta/row_sum.h"

#include <endian.h>
#include <sqlite3.h>
#include <xxhash.h>

#include <cstring>

#include "meta/schema.h"

namespace mendfs::meta {
namespace {

/// A row's values. A change set leaves out, as null, those that an update does not touch.
using Cells = std::vector<sqlite3_value*>;

std::uint64_t hash_cell(sqlite3_value* value, std::size_t column, std::uint64_t key) {
  const int type = sqlite3_value_type(value);
  const std::uint64_t seed = key + 8 * column + type;
  if (type == SQLITE_INTEGER) {
    const std::uint64_t number = htole64(sqlite3_value_int64(value));
    return XXH3_64bits_withSeed(&number, sizeof number, seed);
  }
  const void* const bytes = sqlite3_value_blob(value);
  return XXH3_64bits_withSeed(bytes, sqlite3_value_bytes(value), seed);
}

/// Names a row by its table and primary key.
std::uint64_t key_of(const char* table, const Cells& cells, const unsigned char* is_key) {
  std::uint64_t key = XXH3_64bits(table, std::strlen(table));
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (is_key[i] != 0 && cells[i] != nullptr) key = hash_cell(cells[i], i, key);
  }
  return key;
}

/// Primary key cells count through the seed `key`. That suffices, as every table has other columns.
std::uint64_t sum_of(const Cells& cells, const unsigned char* is_key, std::uint64_t key) {
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (is_key[i] == 0 && cells[i] != nullptr) sum += hash_cell(cells[i], i, key);
  }
  return sum;
}

std::uint64_t table_sum(Database& database, const char* table) {
  const Blob is_key = key_places_of(database, table);
  if (is_key.empty()) return 0;
  sqlite3_stmt* statement = nullptr;
  const std::string sql = std::string("SELECT * FROM ") + table;
  database.check(sqlite3_prepare_v2(database.handle(), sql.c_str(), -1, &statement, nullptr));
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> owner(statement, sqlite3_finalize);

  std::uint64_t sum = 0;
  Cells cells(is_key.size());
  while (sqlite3_step(statement) == SQLITE_ROW) {
    for (int i = 0; sqlite3_value * &cell : cells) cell = sqlite3_column_value(statement, i++);
    sum += sum_of(cells, is_key.data(), key_of(table, cells, is_key.data()));
  }
  database.check(sqlite3_reset(statement));
  return sum;
}

}  // namespace

std::uint64_t row_sum(Database& database) { return row_sum(database, kLoggedTables); }

std::uint64_t row_sum(Database& database, std::span<const char* const> tables) {
  std::uint64_t sum = 0;
  for (const char* table : tables) sum += table_sum(database, table);
  return sum;
}

std::uint64_t row_sum_change(BlobView changes) {
  sqlite3_changeset_iter* change = nullptr;
  if (sqlite3changeset_start(&change, static_cast<int>(changes.size()),
                             const_cast<std::uint8_t*>(changes.data())) != SQLITE_OK) {
    throw std::bad_alloc();
  }
  std::unique_ptr<sqlite3_changeset_iter, int (*)(sqlite3_changeset_iter*)> owner(
      change, sqlite3changeset_finalize);

  std::uint64_t sum = 0;
  Cells before;
  Cells after;
  while (sqlite3changeset_next(change) == SQLITE_ROW) {
    const char* table = nullptr;
    unsigned char* is_key = nullptr;
    int columns = 0;
    int operation = 0;
    sqlite3changeset_op(change, &table, &columns, &operation, nullptr);
    sqlite3changeset_pk(change, &is_key, nullptr);
    before.assign(columns, nullptr);
    after.assign(columns, nullptr);
    for (int i = 0; i < columns; ++i) {
      if (operation != SQLITE_INSERT) sqlite3changeset_old(change, i, &before[i]);
      if (operation != SQLITE_DELETE) sqlite3changeset_new(change, i, &after[i]);
    }
    const std::uint64_t key = key_of(table, operation == SQLITE_INSERT ? after : before, is_key);
    sum += sum_of(after, is_key, key) - sum_of(before, is_key, key);
  }
  if (sqlite3changeset_finalize(owner.release()) != SQLITE_OK) {
    throw DatabaseError("a change set cannot be read");
  }
  return sum;
}

}  // namespace mendfs::meta
