#pragma once

#include <optional>
#include <vector>

#include "backend/disk/disk_status.h"
#include "backend/log/epoch_history.h"

namespace mendfs::backend {

/// The evidence on a disk from which its standing is decided.
struct DiskFacts {
  std::optional<Label> label;
  /// The head of the last frame in each of its copies of a log segment.
  std::vector<Frame> last_frames;
  /// The epoch in its label is known to have written more than its announcement.
  bool epoch_has_written = false;
};

/// Returns the head of the last frame in each log file on a disk. Skips unreadable blocks, and the
/// log of the epoch `except_id`.
[[nodiscard]] std::vector<Frame> last_frames_on(Directory& disk, const Identity& identity,
                                                std::uint64_t except_id = 0);

/// True if a disk holds data that the given epoch wrote. Slow: it lists every data folder.
[[nodiscard]] bool holds_data_of(Directory& disk, std::uint64_t epoch_id);

/// In step, restored or diverged. `recorded` is the last stamp that the history gave the disk.
[[nodiscard]] Standing standing_of(const DiskFacts& disk, const EpochHistory& epoch_history,
                                   const Stamp& recorded);

/// Like the overload above, but reads the facts from the disk.
[[nodiscard]] Standing standing_of(Directory& disk, const std::optional<Label>& label,
                                   const Identity& identity, const EpochHistory& epoch_history,
                                   const Stamp& recorded);

}  // namespace mendfs::backend
