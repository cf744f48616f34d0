#pragma once

#include <filesystem>

#include "backend/log/history.h"
#include "fs/opening/evidence.h"
#include "meta/working_copy.h"

namespace mendfs::fs {

// Rebuilding a database from the log, and reading a history from a database.

[[nodiscard]] inline backend::Position to_position(const meta::Mark& mark) {
  return {mark.record, mark.hash};
}

[[nodiscard]] inline meta::Mark to_mark(const backend::Position& position) {
  return {position.record, position.hash};
}

/// Brings `copy` to the tip of a history that contains its mark, and does not save it.
void replay(const backend::History& history, meta::WorkingCopy& copy, meta::OnConflict on_conflict);

/// Builds the database at the tip of `history` in a new `file`, from the disks alone. False if the
/// history reaches no readable checkpoint.
[[nodiscard]] bool restore_database(const backend::History& history,
                                    const std::filesystem::path& file,
                                    meta::WorkingCopy::Schema schema);

[[nodiscard]] backend::EpochHistory epoch_history_of(
    meta::Database& database, std::uint64_t last_record = backend::EpochHistory::kOpenEnded);

/// Leaves Timeline::unlabelled empty.
[[nodiscard]] Timeline timeline_of(meta::WorkingCopy& copy);

}  // namespace mendfs::fs
