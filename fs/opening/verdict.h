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
  /// The way out that costs nothing.
  std::string remedy;
  /// What it costs to write all the same. Empty if `force` does not waive it.
  std::string cost;
};

/// Which history a volume opens with, which disks belong to it, and whether it takes writes.
/// docs/format.md has the rules as a table. It points into the evidence.
struct Verdict {
  /// Set if the volume is not to be opened at all. The rest then says nothing.
  Failure refusal;

  /// Which candidate the database is brought to. If none, it stays as it is.
  std::optional<std::size_t> follows;
  const Timeline* history = nullptr;
  std::vector<DiskMatch> matches;

  /// Those that keep it read-only, and those that `force` has waived.
  std::vector<Doubt> doubts;
  std::vector<Doubt> waived;
  bool is_writable = false;

  /// The last writer closed the volume, and nobody has written since.
  bool was_closed = false;
  /// Nothing was committed in the last epoch that the history lacks.
  bool saw_whole_log = false;
  /// The rows fail their checksum, and are to count as intact.
  bool accepts_damage = false;
  /// The disks may hold what the history never knew, so what it freed is no longer its to delete.
  bool forgets_deletions = false;
  /// For an opening that writes.
  std::uint64_t next_epoch = 0;
};

/// A pure function. Of the options it takes `read_only`, `force`, `rejoin` and `database`.
[[nodiscard]] Verdict judge(const Evidence& evidence, const Options& options);

/// What was found, and each way forward with its cost.
[[nodiscard]] std::string explain(const std::vector<Doubt>& doubts, std::string_view how_to_force);

}  // namespace mendfs::fs
