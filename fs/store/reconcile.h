#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "backend/log/history.h"
#include "fs/options.h"
#include "fs/store/volume_directory.h"
#include "meta/working_copy.h"

namespace mendfs::fs {

[[nodiscard]] inline backend::Position to_position(const meta::Mark& mark) {
  return {mark.record, mark.hash};
}

[[nodiscard]] inline meta::Mark to_mark(const backend::Position& position) {
  return {position.record, position.hash};
}

[[nodiscard]] backend::Lineage lineage_of(meta::Database& database);

/// Has `pool` keep out the disks that hold another history. See backend::Rivals.
void keep_to(backend::Pool& pool, backend::Lineage lineage, bool is_complete = true);

/// Builds the database as it was at `position` in a new `file`, from the disks alone. False if the
/// history reaches no readable checkpoint.
[[nodiscard]] bool restore_database(const backend::History& history,
                                    const backend::Position& position,
                                    const std::filesystem::path& file);

/// A volume's disks, and its database brought level with them.
struct Reconciled {
  std::unique_ptr<backend::Pool> pool;
  /// Set if the volume is read-only and its database was behind: this copy stands in for it.
  std::unique_ptr<ScratchDatabase> stand_in;
  backend::Position position;
  /// Empty if the log on the disks does not reach `position`.
  std::vector<backend::Segment> live_log;
  std::size_t log_copies = 0;
  std::uint64_t newest_epoch = 0;
  /// The last writer closed the volume, and nobody has written since.
  bool was_closed = false;
  /// The database fails its checksum, and the disks could not replace it.
  bool is_damaged = false;
  /// No later record can be on a disk that is away.
  bool saw_whole_log = false;
  /// Why writing might fork the volume's history, if it might.
  std::string doubt;
};

/// Finds the disks, and makes the database agree with whichever of the two is ahead. Throws, saying
/// what to do, if the database is unusable.
[[nodiscard]] Reconciled reconcile(const VolumeDirectory& directory, const Options& options);

/// The error for a database that cannot be opened.
[[nodiscard]] Error unusable_database(const VolumeDirectory& directory,
                                      const std::exception& cause);

}  // namespace mendfs::fs
