#include "meta/recorder.h"

#include <sqlite3.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "meta/schema.h"

namespace mendfs::meta {
namespace {

/// Not a DatabaseError, since the connection must be left alone while its statement runs.
struct UnreadableCell : std::exception {
  explicit UnreadableCell(int sqlite_code) : code(sqlite_code) {}
  int code;
};

/// Stands for a cell that an update leaves out.
constexpr std::string_view kNoCell("\0", 1);

/// Seven bits a byte, the highest first. All bytes but the last have their top bit set.
void encode_length(std::size_t length, std::string& out, unsigned more = 0) {
  if (length >= 0x80) encode_length(length >> 7, out, 0x80);
  out += static_cast<char>((length & 0x7f) | more);
}

void encode_cell(sqlite3_value* value, std::string& out) {
  const int type = sqlite3_value_type(value);
  out += static_cast<char>(type);
  if (type == SQLITE_INTEGER || type == SQLITE_FLOAT) {
    const std::uint64_t bits =
        htobe64(type == SQLITE_INTEGER ? static_cast<std::uint64_t>(sqlite3_value_int64(value))
                                       : std::bit_cast<std::uint64_t>(sqlite3_value_double(value)));
    out.append(reinterpret_cast<const char*>(&bits), sizeof bits);
  } else if (type != SQLITE_NULL) {
    const auto* const bytes = static_cast<const char*>(sqlite3_value_blob(value));
    const std::size_t length = sqlite3_value_bytes(value);
    if (bytes == nullptr && length > 0) throw std::bad_alloc();
    encode_length(length, out);
    out.append(bytes, bytes + length);
  }
}

/// Takes what encode_cell() wrote off the front of `cells`.
std::string_view take_cell(std::string_view& cells) {
  std::size_t head = 1;
  std::size_t length = cells[0] == SQLITE_NULL ? 0 : 8;
  if (cells[0] == SQLITE_TEXT || cells[0] == SQLITE_BLOB) {
    length = 0;
    do {
      length = length << 7 | (cells[head] & 0x7fU);
    } while ((cells[head++] & 0x80) != 0);
  }
  return std::exchange(cells, cells.substr(head + length)).substr(0, head + length);
}

/// The key and the cells of the row that is about to change, by sqlite3_preupdate_old or _new.
std::pair<std::string, std::string> encode_row(sqlite3* handle, BlobView key_places,
                                               int (*cell_at)(sqlite3*, int, sqlite3_value**)) {
  std::string key;
  std::string cells;
  cells.reserve(9 * key_places.size());
  for (std::size_t column = 0; column < key_places.size(); ++column) {
    sqlite3_value* value = nullptr;
    if (const int code = cell_at(handle, static_cast<int>(column), &value)) {
      throw UnreadableCell(code);
    }
    const std::size_t start = cells.size();
    encode_cell(value, cells);
    if (key_places[column] != 0) key.append(cells, start);
  }
  return {std::move(key), std::move(cells)};
}

/// An update has the key and the old values of the cells that differ, and then their new ones.
void encode_change(std::string_view before, std::string_view after, BlobView key_places,
                   std::string& out) {
  const int operation = before.empty()  ? SQLITE_INSERT
                        : after.empty() ? SQLITE_DELETE
                                        : SQLITE_UPDATE;
  constexpr char kIsIndirect = 0;
  out += {static_cast<char>(operation), kIsIndirect};
  if (operation != SQLITE_UPDATE) {
    out.append(before).append(after);
    return;
  }
  std::string new_cells;
  for (const std::uint8_t key_place : key_places) {
    const std::string_view old_cell = take_cell(before);
    const std::string_view new_cell = take_cell(after);
    out += key_place != 0 || old_cell != new_cell ? old_cell : kNoCell;
    new_cells += old_cell != new_cell ? new_cell : kNoCell;
  }
  out += new_cells;
}

}  // namespace

Recorder::Recorder(Database& database) : database_(&database) {
  for (const char* name : kLoggedTables) tables_[name].key_places = key_places_of(database, name);
  const auto hook = [](void* self, sqlite3*, int operation, const char* schema, const char* table,
                       sqlite3_int64, sqlite3_int64) {
    auto* const recorder = static_cast<Recorder*>(self);
    try {
      if (std::strcmp(schema, "main") == 0) recorder->note(operation, table);
    } catch (const UnreadableCell& cell) {
      recorder->failure_ = cell.code;
    } catch (const std::bad_alloc&) {
      recorder->failure_ = SQLITE_NOMEM;
    }
  };
  sqlite3_preupdate_hook(database.handle(), hook, this);
}

Recorder::~Recorder() { sqlite3_preupdate_hook(database_->handle(), nullptr, nullptr); }

// An update counts as a deletion and an insertion, so it may change the key too.
void Recorder::note(int operation, std::string_view table_name) {
  const auto table = tables_.find(table_name);
  if (table == tables_.end()) return;
  auto& [key_places, rows] = table->second;
  if (operation != SQLITE_INSERT) {
    auto [key, cells] = encode_row(database_->handle(), key_places, sqlite3_preupdate_old);
    rows.try_emplace(std::move(key), Row{std::move(cells)}).first->second.after.clear();
  }
  if (operation != SQLITE_DELETE) {
    auto [key, cells] = encode_row(database_->handle(), key_places, sqlite3_preupdate_new);
    rows[std::move(key)].after = std::move(cells);
  }
}

bool Recorder::empty() const {
  return failure_ == SQLITE_OK &&
         std::ranges::all_of(tables_, [](const auto& table) { return table.second.rows.empty(); });
}

void Recorder::move_into(ChangeSet& changes, std::span<const char* const> tables) {
  database_->check(failure_);
  std::string out;
  for (const std::string_view name : tables) {
    const auto& [key_places, rows] = tables_.at(name);
    bool has_heading = false;
    for (const auto& [key, row] : rows) {
      if (row.before == row.after) continue;
      if (!std::exchange(has_heading, true)) {
        out += 'T';
        encode_length(key_places.size(), out);
        out.append(key_places.begin(), key_places.end()).append(name).push_back('\0');
      }
      encode_change(row.before, row.after, key_places, out);
    }
  }
  changes.insert(changes.end(), out.begin(), out.end());
  for (const char* name : tables) tables_.at(name).rows.clear();
}

void Recorder::restart() {
  for (auto& [name, table] : tables_) table.rows.clear();
}

}  // namespace mendfs::meta
