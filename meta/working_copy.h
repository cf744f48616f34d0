#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>

#include "meta/database.h"
#include "meta/recorder.h"
#include "meta/schema.h"

namespace mendfs::meta {

class PageSums;

/// The last record of the metadata log that a database includes.
struct Mark {
  std::uint64_t record = 0;
  std::array<std::uint8_t, 32> hash{};
};

/// The local database, always inside one open transaction.
///
/// After a crash at any moment, the file holds the state at its mark, plus at most one change set
/// that is stored beside the rows. Opening the file reverts that change set; log records beyond the
/// mark are then replayed. So the file is never ahead of the disks, and need not be synced at each
/// commit. It need not even be written: while its file system is full, the transaction stays open
/// in memory. One thread at a time may use a WorkingCopy.
class WorkingCopy {
 public:
  /// kCurrent migrates an older schema at once. kAsFound does not, and is only for replay().
  enum class Schema { kCurrent, kAsFound };

  /// Creates an empty database. `file` must not exist.
  static void create(const std::filesystem::path& file);

  /// Copies the state at the mark, as last saved, to a new compact file. Uses its own connection,
  /// so a WorkingCopy on `file` may stay in use meanwhile, but must not save.
  static void export_image(const std::filesystem::path& file, const std::filesystem::path& image,
                           Schema schema = Schema::kCurrent);

  /// Deletes a database file and the files beside it: SQLite's, and the page sums.
  static void remove(const std::filesystem::path& file);

  /// Changes reach the file only when they are saved. With `sums`, which must have been computed
  /// from this file, reading a page that has changed since then throws.
  explicit WorkingCopy(const std::filesystem::path& file, Schema schema = Schema::kCurrent,
                       std::shared_ptr<PageSums> sums = nullptr);

  [[nodiscard]] Database& database() { return database_; }

  /// True if the file had an older schema. The next save stores the migration.
  [[nodiscard]] bool was_migrated() const { return was_migrated_; }

  [[nodiscard]] Mark mark();

  /// Applies the next record of the log, which was written under `schema`. Migrates to that schema
  /// first, and throws if the database already has a later one.
  void replay(const Mark& mark, int schema, BlobView changes, OnConflict on_conflict);

  /// Does nothing if the rows have that schema already, or a later one.
  void migrate(int schema = kSchemaVersion);

  /// True if the rows match the checksum at the mark; false if they were damaged or edited. There
  /// must be no pending changes. Reads every row. If false, also calls drop_page_sums().
  [[nodiscard]] bool rows_are_intact();

  /// Makes the next opening check the rows. For damage that came through this connection, which
  /// the page sums cannot show.
  void drop_page_sums();

  /// Recomputes the checksum, so that the current rows count as intact.
  void accept_rows();

  /// True if the last writer committed everything and marked the database clean.
  [[nodiscard]] bool was_closed();
  void set_closed(bool closed);

  /// The highest epoch that a writer has set out to stamp on the disks.
  [[nodiscard]] std::uint64_t claimed_epoch();
  void claim_epoch(std::uint64_t number);

  /// Starts recording changes to the logged tables. The database must have just been saved. `clock`
  /// gives monotonic time, which is used to space out saves.
  void start_recording(std::function<std::chrono::nanoseconds()> clock);
  /// True if rows have changed. Updates that a Tree still holds in memory do not count.
  [[nodiscard]] bool has_changes() const;

  enum class Saving {
    /// Save now, unless space is short or an earlier transaction group is not yet in the log.
    kNow,
    /// The save may be left to a commit in the next few milliseconds.
    kSoon,
  };

  /// Takes all recorded changes as one transaction group, and saves the state at the mark.
  [[nodiscard]] ChangeSet take_changes(Saving saving = Saving::kNow);

  /// Adds the storage table changes since take_changes(). Tree changes wait for the next group.
  void add_storage_changes(ChangeSet& changes);

  /// Call once the transaction group `changes` is durable in the log, as record `mark`.
  void finish_commit(const Mark& mark, BlobView changes, Saving saving = Saving::kNow);

  /// Writes the transaction to the file. The rows must be exactly the state at the mark.
  void save();

  /// Like save(), for use while recording. Does nothing if the file system is full.
  void save_if_possible() {
    retry_at_ = {};
    try_save({});
  }

  /// Whether the file holds the state at the mark.
  [[nodiscard]] bool is_saved() const { return mark_is_saved_; }

  /// True if the last save ran out of space, so that the file is behind the mark.
  [[nodiscard]] bool has_no_space() const { return has_no_space_; }

  /// Makes the next take_changes() save and truncate the WAL, unless the last save truncated it.
  void truncate_wal_soon() { must_truncate_wal_ = !has_truncated_wal_; }
  /// Like truncate_wal_soon(), but unconditional. Truncating the WAL also syncs the file.
  void sync_soon() { must_truncate_wal_ = true; }

 private:
  /// The rows now include the record `mark`, which made these `changes`.
  void advance(const Mark& mark, BlobView changes);
  [[nodiscard]] std::uint64_t expected_row_sum();
  [[nodiscard]] bool is_due(Saving saving) const;
  void try_save(BlobView unlogged);
  void redo(BlobView unlogged);

  /// Outlives the connection, which uses it while closing.
  std::shared_ptr<PageSums> page_sums_;
  Database database_;
  std::optional<Recorder> recorder_;
  int schema_ = 0;
  bool was_migrated_ = false;
  bool mark_is_saved_ = true;
  /// True if the rows hold changes that take_changes() returned and that are not yet in the log.
  bool is_amid_commit_ = false;
  /// The records since the file's mark.
  ChangeSet unsaved_;
  bool has_no_space_ = false;
  std::function<std::chrono::nanoseconds()> now_;
  std::chrono::nanoseconds retry_at_{};
  std::chrono::nanoseconds saved_at_{};
  bool must_truncate_wal_ = false;
  bool has_truncated_wal_ = false;
};

}  // namespace mendfs::meta
