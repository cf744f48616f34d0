#pragma once

#include <map>
#include <memory>
#include <vector>

#include "backend/log/history.h"
#include "fs/directory/volume_directory.h"
#include "fs/opening/verdict.h"
#include "meta/page_sums.h"

namespace mendfs::fs {

/// By disk: the label that was judged, and its standing.
using Judgements = std::map<Uuid, std::pair<backend::Label, backend::Standing>>;

/// Has `pool` take in only disks that it owns and that are in step with `epoch_history`.
void admit_by(backend::Pool& pool, backend::EpochHistory epoch_history, Judgements judged);

/// A volume's disks, and its database brought up to date with them.
struct Opened {
  std::unique_ptr<backend::Pool> pool;
  /// Set if this copy is opened instead of the database, which must stay unchanged.
  std::unique_ptr<ScratchDatabase> scratch_copy;
  /// Of the database that is to be opened. Null if that is used unchecked.
  std::shared_ptr<meta::PageSums> page_sums;
  backend::Position position;
  /// Empty if the log on the disks does not reach `position`.
  std::vector<backend::Segment> live_log;
  /// Only after a crash. `live_log` ends before it.
  std::optional<backend::LastFrame> last_frame;
  std::size_t log_copies = 0;
  /// The disks that are kept out of the pool.
  Judgements kept_out;
  /// See forget_deletions().
  std::vector<backend::DiskId> disks_to_forget;
  /// Its `history` and `matches` are cleared, since they point into the evidence.
  Verdict verdict;
  /// See Gathered::ends.
  std::vector<backend::History::End> ends;
};

/// Gathers the evidence, calls judge(), and acts on the verdict. It changes things only if the
/// verdict allows writes and this is not a dry run: it then locks the disks, updates the database,
/// and resets the disks that rejoin. A refusal is thrown, with what to do about it.
[[nodiscard]] Opened open_volume(const VolumeDirectory& directory, const Options& options);

/// The error for a database that cannot be opened.
[[nodiscard]] Error unusable_database(const VolumeDirectory& directory,
                                      const std::exception& cause);

}  // namespace mendfs::fs
