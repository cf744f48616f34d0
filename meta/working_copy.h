#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>

#include "meta/database.h"
#include "meta/recorder.h"
#include "meta/schema.h"

namespace mendfs::meta {

/// The last record of the metadata log that a database includes.
struct Mark {
  std::uint64_t record = 0;
  std::array<std::uint8_t, 32> hash{};
};

/// The local database, always inside one open transaction.
///
/// Whatever the moment of a crash, its file holds the state at its mark, plus at most one change
/// set that is stored beside the rows so that it can be taken back. Opening it takes that back;
/// what the log holds beyond the mark is then replayed. So the file is never ahead of the disks,
/// and need not be synced at each commit. Nor need it be written: while its file system is full,
/// the transaction just stays open, in memory. One thread at a time may use it.
class WorkingCopy {
 public:
  /// Whether an older schema is brought up to date at once. If not, it is only for replay().
  enum class Schema { kCurrent, kAsFound };

  /// Makes an empty one. There must be no such file.
  static void create(const std::filesystem::path& file);

  /// Copies the state at the mark, as last saved, to a new compact file. It has a connection of its
  /// own, so a WorkingCopy on `file` may go on working meanwhile, though not saving.
  static void export_image(const std::filesystem::path& file, const std::filesystem::path& image,
                           Schema schema = Schema::kCurrent);

  /// Deletes a database file and SQLite's files beside it.
  static void remove(const std::filesystem::path& file);

  /// The file changes only by save() and cut().
  explicit WorkingCopy(const std::filesystem::path& file, Schema schema = Schema::kCurrent);

  [[nodiscard]] Database& database() { return database_; }

  /// Whether the file was of an older schema. Its next save makes it one of this release.
  [[nodiscard]] bool was_migrated() const { return was_migrated_; }

  [[nodiscard]] Mark mark();

  /// Applies the next record of the log, which was written under `schema`. It migrates to that
  /// first, and throws if the rows are past it.
  void replay(const Mark& mark, int schema, BlobView changes, OnConflict on_conflict);

  /// Does nothing if the rows have that schema already, or a later one.
  void migrate(int schema = kSchemaVersion);

  /// Whether the rows are those that the records up to the mark made, or have been damaged or
  /// edited since. There must be no other changes. This reads them all.
  [[nodiscard]] bool rows_are_intact();

  /// Makes the rows as they are count as intact.
  void accept_rows();

  /// Whether the last writer committed everything and said so.
  [[nodiscard]] bool was_closed();
  void set_closed(bool closed);

  /// The highest epoch that a writer has set out to stamp on the disks.
  [[nodiscard]] std::uint64_t claimed_epoch();
  void claim_epoch(std::uint64_t number);

  /// From here on, changes to the logged tables are recorded. It must have just been saved.
  /// `clock` gives monotonic time, by which saves are spaced out.
  void start_recording(std::function<std::chrono::nanoseconds()> clock);
  /// To rows, and so not counting what a Tree still holds.
  [[nodiscard]] bool has_changes() const;

  enum class Saving {
    /// Unless there is no room for that, or an earlier cut is not yet in the log.
    kNow,
    /// Or else with some commit in the next few milliseconds.
    kSoon,
  };

  /// Takes every recorded change, and saves the state at the mark.
  [[nodiscard]] ChangeSet take_changes(Saving saving = Saving::kNow);

  /// Adds the changes to the storage tables since the cut. Those to the tree stay for the next cut.
  void add_storage_changes(ChangeSet& changes);

  /// The `changes` that were cut are durable in the log, as record `mark`.
  void finish_commit(const Mark& mark, BlobView changes, Saving saving = Saving::kNow);

  /// Writes the transaction to the file. The rows must be exactly the state at the mark.
  void save();

  /// The same, while recording, but it does nothing if there is no room.
  void save_if_possible() {
    retry_at_ = {};
    try_save({});
  }

  /// Whether the file holds the state at the mark.
  [[nodiscard]] bool is_saved() const { return mark_is_saved_; }

  /// Whether the last attempt to save found no room, so that the file is behind the mark.
  [[nodiscard]] bool has_no_space() const { return has_no_space_; }

  /// Has the next cut save, and give back the space that SQLite keeps for its own log.
  void truncate_wal_soon() { must_truncate_wal_ = !has_truncated_wal_; }
  /// Has the next cut do that in any case, which also syncs the file.
  void sync_soon() { must_truncate_wal_ = true; }

 private:
  /// The rows now include the record `mark`, which made these `changes`.
  void advance(const Mark& mark, BlobView changes);
  [[nodiscard]] std::uint64_t expected_row_sum();
  [[nodiscard]] bool is_due(Saving saving) const;
  void try_save(BlobView unlogged);
  void redo(BlobView unlogged);

  Database database_;
  std::optional<Recorder> recorder_;
  int schema_;
  bool was_migrated_ = false;
  bool mark_is_saved_ = true;
  /// Whether the rows hold changes that were cut and are not yet in the log.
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
