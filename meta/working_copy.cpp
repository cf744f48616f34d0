#include "meta/working_copy.h"

#include "meta/row_sum.h"
#include "meta/schema.h"

namespace mendfs::meta {

void WorkingCopy::create(const std::filesystem::path& file) {
  Database database(file, Database::Mode::kCreate);
  create_schema(database);
}

void WorkingCopy::export_image(const std::filesystem::path& file,
                               const std::filesystem::path& image) {
  remove(image);
  Database(file, Database::Mode::kReadOnly).run("VACUUM INTO CAST(? AS TEXT)", image.native());
  WorkingCopy copy(image);
  copy.set_closed(false);
  copy.save();
}

void WorkingCopy::remove(const std::filesystem::path& file) {
  // A log that outlived its database would be played into the next one of that name.
  for (const char* suffix : {"-wal", "-shm", "-journal", ""}) {
    std::filesystem::remove(file.native() + suffix);
  }
}

WorkingCopy::WorkingCopy(const std::filesystem::path& file)
    : database_(file, Database::Mode::kReadWrite) {
  expect_known_schema(database_);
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

bool WorkingCopy::rows_are_intact() { return row_sum(database_) == expected_row_sum(); }

void WorkingCopy::vouch_for_rows() {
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

void WorkingCopy::start_recording() {
  tree_changes_.emplace(database_, kTreeTables);
  storage_changes_.emplace(database_, kStorageTables);
}

bool WorkingCopy::has_changes() const {
  return tree_changes_ && !(tree_changes_->empty() && storage_changes_->empty());
}

ChangeSet WorkingCopy::cut() {
  database_.expect_no_failure();
  ChangeSet changes;
  tree_changes_->move_into(changes);
  storage_changes_->move_into(changes);
  if (!mark_is_saved_) save_with(changes);
  return changes;
}

void WorkingCopy::add_storage_changes(ChangeSet& changes) {
  database_.expect_no_failure();
  storage_changes_->move_into(changes);
}

void WorkingCopy::finish_commit(const Mark& mark, BlobView changes) {
  advance(mark, changes);
  if (!has_changes()) save();
}

void WorkingCopy::save() { save_with({}); }

void WorkingCopy::save_with(BlobView unlogged) {
  database_.expect_no_failure();
  database_.run("UPDATE working_copy SET unlogged = ?", unlogged);
  database_.run("COMMIT");
  database_.run("BEGIN IMMEDIATE");
  mark_is_saved_ = true;
}

}  // namespace mendfs::meta
