#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "backend/log/standing.h"
#include "meta/settings.h"

namespace mendfs::fs {

/// One history of the volume, as recorded in the database at its last commit.
struct Timeline {
  backend::EpochHistory epoch_history;
  backend::Position position;
  std::vector<backend::Member> members;
  std::uint32_t next_disk = 0;
  std::size_t log_copies = 0;
  /// The largest k of the layouts in use.
  std::size_t data_shards = 0;
  meta::HomeRow home;
  /// For each directory that has lost its label, the member whose shards it holds.
  std::map<std::filesystem::path, backend::DiskId> unlabelled;
};

/// A directory that holds something of the volume.
struct FoundDisk {
  std::filesystem::path path;
  /// The command named this path. Only a named directory can be listed without a label.
  bool is_named = false;
  backend::DiskFacts facts;
};

/// Everything that the verdict is based on.
struct Evidence {
  struct Database {
    Timeline timeline;
    /// Its rows fail their checksum, or are to be rebuilt in any case.
    bool is_damaged = false;
    /// See WorkingCopy.
    bool was_closed = false;
    std::uint64_t claimed_epoch = 0;
  };

  /// The VOLUME directory that is being opened.
  meta::HomeRow home;
  /// This VOLUME directory is a copy of the one that its database names, which still exists.
  bool is_copy = false;
  /// This VOLUME directory was made, or is being made, by `recover --read-only`.
  bool is_rescue = false;
  std::optional<Database> database;

  std::vector<FoundDisk> disks;
  /// The histories that the disks' logs can rebuild, newest first. Those that an intact database
  /// already includes are left out.
  std::vector<Timeline> candidates;
  /// With no database: paths that a candidate records and the command did not name, and at which
  /// there is a disk of the volume.
  std::set<std::filesystem::path> unnamed_disks;

  /// Whether a history was last written through this VOLUME directory, or through the one that this
  /// is a backup of. There must be a database.
  [[nodiscard]] bool is_at_home(const Timeline& history) const {
    const std::uint64_t recorded = database.value().timeline.home.fingerprint;
    const bool was_restored = recorded != home.fingerprint;
    return history.home.path.empty() || history.home.fingerprint == home.fingerprint ||
           history.home.fingerprint == recorded || (was_restored && history.home.path == home.path);
  }
};

}  // namespace mendfs::fs
