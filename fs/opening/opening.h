#pragma once

#include <map>
#include <memory>
#include <vector>

#include "backend/log/history.h"
#include "fs/directory/volume_directory.h"
#include "fs/opening/verdict.h"

namespace mendfs::fs {

/// By disk: a label that has been judged, and how.
using Judgements = std::map<Uuid, std::pair<backend::Label, backend::Standing>>;

/// Has `pool` take in only disks that it owns and that are in step with `epoch_history`.
void admit_by(backend::Pool& pool, backend::EpochHistory epoch_history, Judgements judged);

/// A volume's disks, and its database brought level with them.
struct Opened {
  std::unique_ptr<backend::Pool> pool;
  /// Set if this copy stands in for the database, which is to stay as it is.
  std::unique_ptr<ScratchDatabase> scratch_copy;
  backend::Position position;
  /// Empty if the log on the disks does not reach `position`.
  std::vector<backend::Segment> live_log;
  std::size_t log_copies = 0;
  /// Of the disks that are kept out.
  Judgements kept_out;
  /// See forget_deletions().
  std::vector<backend::DiskId> disks_to_forget;
  /// Without its history and seats.
  Verdict verdict;
  /// See Gathered::ends.
  std::vector<backend::History::End> ends;
};

/// Gathers the evidence, has it judged, and acts on the verdict. Only if that allows writes, and
/// this is no rehearsal, does it change anything: it then locks the disks, brings the database
/// forward, and resets the disks that rejoin. Throws a refusal, and what to do about it.
[[nodiscard]] Opened open_volume(const VolumeDirectory& directory, const Options& options);

/// The error for a database that cannot be opened.
[[nodiscard]] Error unusable_database(const VolumeDirectory& directory,
                                      const std::exception& cause);

}  // namespace mendfs::fs
