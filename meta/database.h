#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <unordered_map>
#include <vector>

struct sqlite3;
struct sqlite3_stmt;

namespace mendfs::meta {

using Blob = std::vector<std::uint8_t>;
using BlobView = std::span<const std::uint8_t>;

class DatabaseError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The database's file system is full. The database is not damaged.
class DatabaseFull : public DatabaseError {
 public:
  using DatabaseError::DatabaseError;
};

template <typename T>
concept Integer = std::is_integral_v<T> || std::is_enum_v<T>;

class Database;

/// One execution of a statement. Strings are bound as blobs, since names are bytes and not text.
class Query {
 public:
  template <typename... Arguments>
  Query(Database& database, sqlite3_stmt* statement, const Arguments&... arguments)
      : database_(&database), statement_(statement) {
    (bind(arguments), ...);
  }
  Query(const Query&) = delete;
  Query& operator=(const Query&) = delete;
  ~Query();

  /// Moves to the next row and reads its leading columns, in order. False if there is none.
  template <typename... Columns>
  bool next(Columns&... columns) {
    if (!step()) return false;
    (read(columns), ...);
    return true;
  }

 private:
  bool step();

  void bind(Integer auto value) { bind_integer(static_cast<std::int64_t>(value)); }
  void bind(BlobView bytes);
  void bind(std::string_view bytes);
  void bind_integer(std::int64_t value);

  template <Integer T>
  void read(T& value) {
    value = static_cast<T>(read_integer());
  }
  template <typename Container>
    requires std::is_same_v<Container, Blob> || std::is_same_v<Container, std::string>
  void read(Container& value) {
    const BlobView bytes = read_blob();
    value.assign(bytes.begin(), bytes.end());
  }
  template <std::size_t N>
  void read(std::array<std::uint8_t, N>& value) {
    const BlobView bytes = read_blob();
    if (bytes.size() != N) {
      throw DatabaseError("an identifier in the database has the wrong length");
    }
    std::ranges::copy(bytes, value.begin());
  }
  std::int64_t read_integer();
  BlobView read_blob();

  Database* database_;
  sqlite3_stmt* statement_;
  int parameter_ = 0;
  int column_ = 0;
};

/// Turns off SQLite's memory statistics, which take a lock for every allocation. Call before any
/// other use of SQLite.
void tune_sqlite();

/// True if the database `file` has a WAL that is not empty.
[[nodiscard]] bool has_wal(const std::filesystem::path& file);

/// One SQLite connection. Failures throw DatabaseError. One thread at a time may use it.
class Database {
 public:
  /// kImmutable reads without locks, ignores the WAL, and creates no file beside the database.
  enum class Mode { kCreate, kReadWrite, kReadOnly, kImmutable };
  Database(const std::filesystem::path& file, Mode mode);

  /// `sql` must be a literal: prepared statements are cached by its address.
  template <typename... Arguments>
  [[nodiscard]] Query query(const char* sql, const Arguments&... arguments) {
    return {*this, prepared(sql), arguments...};
  }

  template <typename... Arguments>
  void run(const char* sql, const Arguments&... arguments) {
    query(sql, arguments...).next();
  }

  /// The first column of the first row, if there is one.
  template <typename T, typename... Arguments>
  [[nodiscard]] std::optional<T> value(const char* sql, const Arguments&... arguments) {
    T result{};
    return query(sql, arguments...).next(result) ? std::optional(std::move(result)) : std::nullopt;
  }

  /// The first column of every row.
  template <typename T, typename... Arguments>
  [[nodiscard]] std::vector<T> column(const char* sql, const Arguments&... arguments) {
    std::vector<T> results;
    Query rows = query(sql, arguments...);
    for (T result{}; rows.next(result);) results.push_back(result);
    return results;
  }

  /// The first two columns of every row.
  template <typename Key, typename T, typename... Arguments>
  [[nodiscard]] std::map<Key, T> mapping(const char* sql, const Arguments&... arguments) {
    std::map<Key, T> results;
    Query rows = query(sql, arguments...);
    for (std::pair<Key, T> row; rows.next(row.first, row.second);) results.insert(row);
    return results;
  }

  /// Runs any number of statements that take no arguments.
  void run_script(const char* sql);

  /// Commits the open transaction. If space runs out, rolls it back and returns false.
  [[nodiscard]] bool try_commit();

  /// Checkpoints and truncates the WAL file, if free space allows. No transaction may be open. It
  /// does not wait for a reader: it then only syncs the WAL, and returns false.
  [[nodiscard]] bool truncate_wal() const;
  /// Closing this connection will neither checkpoint nor delete the WAL.
  void keep_wal_on_close();

  /// The bytes in the pages that are in use.
  [[nodiscard]] std::uint64_t used_bytes();

  /// Throws unless `code` is SQLITE_OK.
  void check(int code);

  /// Rolls the transaction back for good: no statement runs after this.
  void abandon(const std::string& reason);

  /// Throws if any statement has ever failed. The open transaction may then be half done or rolled
  /// back, so nothing that it holds may be committed.
  void expect_no_failure() const;

  [[nodiscard]] sqlite3* handle() const { return handle_.get(); }

 private:
  /// Some failures make SQLite roll the transaction back. The rows are then older than what callers
  /// were told, and further changes would go straight to the file, so no statement may run.
  void expect_no_rollback() const;
  [[nodiscard]] bool is_for_lack_of_space(int code) const;
  [[nodiscard]] sqlite3_stmt* prepared(const char* sql);

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
  std::unordered_map<const char*, std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>>
      statements_;
  std::string failure_;
};

}  // namespace mendfs::meta
