#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fs/opening/disk_match.h"
#include "fs/options.h"

namespace mendfs::fs {

/// A reason not to write.
struct Doubt {
  enum class Kind {
    kRescue,
    kNoDisks,
    kMinority,
    kUnknownDisks,
    kDamagedDatabase,
    kChangesOnMissingDisks,
    kDisksAhead,
    kDisksBehind,
    kTooManyRestored,
  };

  Kind kind;
  std::string finding;
  /// The remedy that loses nothing.
  std::string remedy;
  /// What writing anyway would lose. Empty if `force` cannot waive this doubt.
  std::string cost;
};

/// Which history a volume opens with, which disks belong to it, and whether it takes writes.
/// docs/format.md has the rules as a table. It points into the evidence.
struct Verdict {
  /// Set if the volume must not be opened at all. The other fields are then meaningless.
  Failure refusal;

  /// The index of the candidate that the database is updated to. If empty, it stays as it is.
  std::optional<std::size_t> follows;
  const Timeline* history = nullptr;
  std::vector<DiskMatch> matches;

  /// The doubts that keep the volume read-only, and those that `force` has waived.
  std::vector<Doubt> doubts;
  std::vector<Doubt> waived;
  bool is_writable = false;

  /// The last writer closed the volume, and nobody has written since.
  bool was_closed = false;
  /// The history is known to include every commit of its last epoch.
  bool saw_whole_log = false;
  /// The rows fail their checksum, and are to count as intact.
  bool accepts_damage = false;
  /// The disks may hold data unknown to this history, so its pending deletions are cancelled.
  bool forgets_deletions = false;
  /// The number of the new epoch, if the volume is opened for writing.
  std::uint64_t next_epoch = 0;
};

/// A pure function. Of the options it takes `read_only`, `force`, `rejoin` and `database`.
[[nodiscard]] Verdict judge(const Evidence& evidence, const Options& options);

/// What was found, and each way forward with its cost.
[[nodiscard]] std::string explain(const std::vector<Doubt>& doubts, std::string_view how_to_force);

}  // namespace mendfs::fs
