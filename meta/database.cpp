#include "meta/database.h"

#include <sqlite3.h>

#include <cerrno>

namespace mendfs::meta {
namespace {

constexpr int kBusyTimeoutMs = 5000;

std::string immutable_uri(const std::filesystem::path& file) {
  std::string uri = "file:";
  for (const char c : file.native()) {
    uri += c == '%' ? "%25" : c == '?' ? "%3f" : c == '#' ? "%23" : std::string(1, c);
  }
  return uri + "?immutable=1";
}

}  // namespace

Query::~Query() { sqlite3_reset(statement_); }

bool Query::step() {
  column_ = 0;
  const int code = sqlite3_step(statement_);
  if (code != SQLITE_ROW && code != SQLITE_DONE) database_->check(code);
  return code == SQLITE_ROW;
}

void Query::bind(BlobView bytes) {
  // A null pointer would bind NULL, and not an empty blob.
  const void* const data = bytes.empty() ? "" : static_cast<const void*>(bytes.data());
  database_->check(sqlite3_bind_blob64(statement_, ++parameter_, data, bytes.size(),
                                       SQLITE_TRANSIENT));  // NOLINT(performance-no-int-to-ptr)
}

void Query::bind(std::string_view bytes) {
  bind(BlobView(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()));
}

void Query::bind_integer(std::int64_t value) {
  database_->check(sqlite3_bind_int64(statement_, ++parameter_, value));
}

std::int64_t Query::read_integer() { return sqlite3_column_int64(statement_, column_++); }

BlobView Query::read_blob() {
  const auto* bytes = static_cast<const std::uint8_t*>(sqlite3_column_blob(statement_, column_));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column_++))};
}

void tune_sqlite() { sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0); }

bool has_wal(const std::filesystem::path& file) {
  std::error_code absent;
  return std::filesystem::file_size(file.native() + "-wal", absent) > 0 && !absent;
}

// Large sorts and temporary tables contain file names, and would go to /var/tmp by default. The
// setting is process-wide, but all databases of a process are in one VOLUME directory.
static void keep_temporary_files_beside(Database& database, const std::filesystem::path& file) {
  const std::string directory = std::filesystem::absolute(file).parent_path();
  const std::unique_ptr<char, void (*)(void*)> pragma(
      sqlite3_mprintf("PRAGMA temp_store_directory = %Q", directory.c_str()), sqlite3_free);
  if (!pragma ||
      sqlite3_exec(database.handle(), pragma.get(), nullptr, nullptr, nullptr) != SQLITE_OK) {
    database.run_script("PRAGMA temp_store = MEMORY");
  }
}

Database::Database(const std::filesystem::path& file, Mode mode) : handle_(nullptr, sqlite3_close) {
  const int access = mode == Mode::kReadOnly    ? SQLITE_OPEN_READONLY
                     : mode == Mode::kImmutable ? SQLITE_OPEN_READONLY | SQLITE_OPEN_URI
                     : mode == Mode::kReadWrite ? SQLITE_OPEN_READWRITE
                                                : SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
  sqlite3* handle = nullptr;
  const std::string name = mode == Mode::kImmutable ? immutable_uri(file) : file.native();
  const int code = sqlite3_open_v2(name.c_str(), &handle, access | SQLITE_OPEN_NOMUTEX, nullptr);
  handle_.reset(handle);
  check(code);
  // A database may come from an untrusted disk, so its schema must not choose what code runs.
  run_script("PRAGMA trusted_schema = OFF");
  sqlite3_busy_timeout(handle, kBusyTimeoutMs);
  if (mode != Mode::kImmutable) keep_temporary_files_beside(*this, file);
}

void Database::expect_no_rollback() const {
  if (sqlite3_get_autocommit(handle()) != 0) expect_no_failure();
}

sqlite3_stmt* Database::prepared(const char* sql) {
  expect_no_rollback();
  if (const auto found = statements_.find(sql); found != statements_.end()) {
    return found->second.get();
  }
  sqlite3_stmt* statement = nullptr;
  check(sqlite3_prepare_v3(handle(), sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, nullptr));
  statements_.try_emplace(sql, statement, sqlite3_finalize);
  return statement;
}

void Database::run_script(const char* sql) {
  expect_no_rollback();
  check(sqlite3_exec(handle(), sql, nullptr, nullptr, nullptr));
}

bool Database::is_for_lack_of_space(int code) const {
  const int cause = sqlite3_system_errno(handle());
  return code == SQLITE_FULL || ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) &&
                                 (cause == ENOSPC || cause == EDQUOT));
}

bool Database::try_commit() {
  const int code = sqlite3_exec(handle(), "COMMIT", nullptr, nullptr, nullptr);
  // SQLite does not say why a write failed at a commit. A quota is the likely cause, and any other
  // cause is best handled in the same way.
  const int detail = sqlite3_extended_errcode(handle());
  const bool could_not_write =
      code == SQLITE_IOERR && (detail == SQLITE_IOERR_WRITE || detail == SQLITE_IOERR_SHMSIZE);
  if (!could_not_write && !is_for_lack_of_space(code)) {
    check(code);
    return true;
  }
  if (sqlite3_get_autocommit(handle()) == 0) run_script("ROLLBACK");
  return false;
}

bool Database::truncate_wal() const {
  sqlite3_busy_timeout(handle(), 0);
  const int code =
      sqlite3_wal_checkpoint_v2(handle(), "main", SQLITE_CHECKPOINT_TRUNCATE, nullptr, nullptr);
  sqlite3_busy_timeout(handle(), kBusyTimeoutMs);
  if (code != SQLITE_BUSY) return true;
  sqlite3_file* wal = nullptr;
  sqlite3_file_control(handle(), "main", SQLITE_FCNTL_JOURNAL_POINTER, static_cast<void*>(&wal));
  if (wal != nullptr && wal->pMethods != nullptr) wal->pMethods->xSync(wal, SQLITE_SYNC_NORMAL);
  return false;
}

void Database::keep_wal_on_close() {
  check(sqlite3_db_config(handle(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr));
}

std::uint64_t Database::used_bytes() {
  return (*value<std::uint64_t>("PRAGMA page_count") -
          *value<std::uint64_t>("PRAGMA freelist_count")) *
         *value<std::uint64_t>("PRAGMA page_size");
}

void Database::check(int code) {
  if (code == SQLITE_OK) return;
  if (sqlite3_extended_errcode(handle()) == SQLITE_IOERR_DATA) {
    if (failure_.empty()) failure_ = "a page does not match its checksum";
    expect_no_failure();
  }
  const bool has_details = sqlite3_errcode(handle()) == code;
  const std::string message =
      std::string("SQLite: ") + (has_details ? sqlite3_errmsg(handle()) : sqlite3_errstr(code));
  if (failure_.empty()) failure_ = message;
  if (is_for_lack_of_space(code)) throw DatabaseFull(message);
  throw DatabaseError(message);
}

void Database::abandon(const std::string& reason) {
  if (failure_.empty()) failure_ = reason;
  sqlite3_exec(handle(), "ROLLBACK", nullptr, nullptr, nullptr);
}

void Database::expect_no_failure() const {
  if (failure_.empty()) return;
  throw DatabaseError(
      "the database failed (" + failure_ +
      "), so the volume takes no more changes; unmount, and run `mendfs fsck --repair`");
}

}  // namespace mendfs::meta
