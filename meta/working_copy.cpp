#include "meta/working_copy.h"

#include <utility>

#include "meta/page_sums.h"
#include "meta/row_sum.h"

namespace mendfs::meta {

void WorkingCopy::create(const std::filesystem::path& file) {
  Database database(file, Database::Mode::kCreate);
  create_schema(database);
}

void WorkingCopy::export_image(const std::filesystem::path& file,
                               const std::filesystem::path& image, Schema schema) {
  remove(image);
  Database(file, Database::Mode::kReadOnly).run("VACUUM INTO CAST(? AS TEXT)", image.native());
  WorkingCopy copy(image, schema);
  copy.set_closed(false);
  copy.save();
}

void WorkingCopy::remove(const std::filesystem::path& file) {
  std::filesystem::remove(PageSums::path_for(file));
  // Remove the WAL first: a leftover one would be replayed into the next database of that name.
  for (const char* suffix : {"-wal", "-shm", "-journal", ""}) {
    std::filesystem::remove(file.native() + suffix);
  }
}

WorkingCopy::WorkingCopy(const std::filesystem::path& file, Schema schema,
                         std::shared_ptr<PageSums> sums)
    : page_sums_(std::move(sums)), database_(file, Database::Mode::kReadWrite) {
  // Checkpointing the WAL that a crash has left would make the sums file stale, so that is left to
  // a connection that updates the sums file.
  if (!(page_sums_ && page_sums_->is_storing()) && has_wal(file) && PageSums::exist_for(file)) {
    database_.keep_wal_on_close();
  }
  if (page_sums_) page_sums_->attach(database_);
  schema_ = schema_of(database_);
  database_.run_script(R"(
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = NORMAL;
      PRAGMA secure_delete = OFF;
      PRAGMA cache_size = -32768;
      PRAGMA journal_size_limit = 16777216;
      BEGIN IMMEDIATE)");
  const std::optional<Blob> unlogged = database_.value<Blob>("SELECT unlogged FROM working_copy");
  if (!unlogged) throw DatabaseError("it does not say where in the metadata log it stands");
  undo(database_, *unlogged);
  if (schema == Schema::kCurrent) migrate();
}

void WorkingCopy::migrate(int schema) {
  if (schema > kSchemaVersion) throw NewerSchema(schema);
  if (schema <= schema_) return;
  const std::uint64_t change = migrate_schema(database_, schema);
  database_.run("UPDATE working_copy SET row_sum = ?", expected_row_sum() + change);
  schema_ = schema;
  was_migrated_ = true;
}

void WorkingCopy::replay(const Mark& mark, int schema, BlobView changes, OnConflict on_conflict) {
  // SQLite would silently skip changes to a table of another shape.
  if (schema < schema_) throw DatabaseError("the metadata log goes on in an older schema");
  migrate(schema);
  apply(database_, changes, on_conflict);
  advance(mark, changes);
}

Mark WorkingCopy::mark() {
  Mark mark;
  database_.query("SELECT record, hash FROM working_copy").next(mark.record, mark.hash);
  return mark;
}

void WorkingCopy::advance(const Mark& mark, BlobView changes) {
  database_.run("UPDATE working_copy SET record = ?, hash = ?, row_sum = ?, unlogged = x''",
                mark.record, mark.hash, expected_row_sum() + row_sum_change(changes));
  mark_is_saved_ = false;
}

std::uint64_t WorkingCopy::expected_row_sum() {
  return *database_.value<std::uint64_t>("SELECT row_sum FROM working_copy");
}

bool WorkingCopy::rows_are_intact() {
  const bool are_intact = row_sum(database_) == expected_row_sum();
  if (!are_intact) drop_page_sums();
  return are_intact;
}

void WorkingCopy::drop_page_sums() {
  if (page_sums_) page_sums_->drop_file();
}

void WorkingCopy::accept_rows() {
  database_.run("UPDATE working_copy SET row_sum = ?", row_sum(database_));
}

bool WorkingCopy::was_closed() { return *database_.value<bool>("SELECT closed FROM working_copy"); }

void WorkingCopy::set_closed(bool closed) {
  database_.run("UPDATE working_copy SET closed = ?", closed);
}

std::uint64_t WorkingCopy::claimed_epoch() {
  return *database_.value<std::uint64_t>("SELECT claimed_epoch FROM working_copy");
}

void WorkingCopy::claim_epoch(std::uint64_t number) {
  database_.run("UPDATE working_copy SET claimed_epoch = ?, closed = 0", number);
}

void WorkingCopy::start_recording(std::function<std::chrono::nanoseconds()> clock) {
  now_ = std::move(clock);
  // From here on only COMMIT writes to a file, so no other statement can run out of space.
  database_.run_script(
      "COMMIT; PRAGMA temp_store = MEMORY; PRAGMA cache_spill = OFF; BEGIN IMMEDIATE");
  recorder_.emplace(database_);
}

bool WorkingCopy::has_changes() const { return recorder_ && !recorder_->empty(); }

bool WorkingCopy::is_due(Saving saving) const {
  constexpr std::chrono::milliseconds kLongestLag(20);
  constexpr std::size_t kMostUnsavedBytes = 262144;
  return saving == Saving::kNow || unsaved_.size() > kMostUnsavedBytes ||
         now_() > saved_at_ + kLongestLag;
}

ChangeSet WorkingCopy::take_changes(Saving saving) {
  database_.expect_no_failure();
  ChangeSet changes;
  recorder_->move_into(changes, kLoggedTables);
  const bool is_behind = !mark_is_saved_ && is_due(saving);
  if ((is_behind || must_truncate_wal_) && !is_amid_commit_) try_save(changes);
  is_amid_commit_ |= !changes.empty();
  return changes;
}

void WorkingCopy::add_storage_changes(ChangeSet& changes) {
  database_.expect_no_failure();
  recorder_->move_into(changes, kStorageTables);
  is_amid_commit_ |= !changes.empty();
}

void WorkingCopy::finish_commit(const Mark& mark, BlobView changes, Saving saving) {
  advance(mark, changes);
  unsaved_.insert(unsaved_.end(), changes.begin(), changes.end());
  is_amid_commit_ = false;
  if (!has_changes() && is_due(saving)) try_save({});
}

void WorkingCopy::save() {
  database_.expect_no_failure();
  database_.run_script("UPDATE working_copy SET unlogged = x''; COMMIT; BEGIN IMMEDIATE");
  mark_is_saved_ = true;
}

void WorkingCopy::try_save(BlobView unlogged) {
  database_.expect_no_failure();
  const auto began = now_();
  if (began < retry_at_) return;
  const Mark at = mark();
  const std::uint64_t sum = expected_row_sum();
  database_.run("UPDATE working_copy SET unlogged = ?", unlogged);

  has_no_space_ = !database_.try_commit();
  has_truncated_wal_ =
      (std::exchange(must_truncate_wal_, false) || has_no_space_) && database_.truncate_wal();
  database_.run("BEGIN IMMEDIATE");
  mark_is_saved_ = !has_no_space_;
  if (mark_is_saved_) {
    unsaved_ = ChangeSet();
    saved_at_ = began;
    return;
  }
  redo(unlogged);
  database_.run("UPDATE working_copy SET record = ?, hash = ?, row_sum = ?, unlogged = x''",
                at.record, at.hash, sum);
  // Each failure costs a replay of all unsaved records, so limit retries to a tenth of the time.
  retry_at_ = began + 10 * (now_() - began);
}

/// Reapplies the changes that were lost when a failed COMMIT rolled back to the file's state.
void WorkingCopy::redo(BlobView unlogged) {
  try {
    undo(database_, *database_.value<Blob>("SELECT unlogged FROM working_copy"));
    apply(database_, unsaved_, OnConflict::kThrow);
    apply(database_, unlogged, OnConflict::kThrow);
    recorder_->restart();
  } catch (const std::exception& error) {
    database_.abandon(error.what());
    throw;
  }
}

}  // namespace mendfs::meta
