#pragma once

#include <optional>
#include <span>
#include <vector>

#include "backend/segment/window.h"

namespace mendfs::backend {

struct ReadOutcome {
  /// False if some of the bytes cannot be decoded. The buffer is then undefined.
  bool complete = true;
  /// The read is incomplete, perhaps only because a disk dropped out or of a local shortage.
  bool interrupted = false;
  /// Some bytes had to come from a disk, and not from the page cache.
  bool has_queued = false;
  /// Some bytes were decoded, from shards that neighbouring reads may need too.
  bool was_decoded = false;
  /// The faulty shards that the read found, even if it succeeded without them.
  std::vector<ShardFault> faults;
};

/// A range of a run, on its way from the disks. Cells in the same rows are decoded together, so
/// whole stripes cost k shards under any layout. For one thread at a time; the pool and the segment
/// must outlive it.
class RangeRead {
 public:
  /// Starts the reads, on all the disks involved at once, and does not wait for them.
  RangeRead(const Pool& pool, const Segment& segment, Rows run, std::uint64_t offset,
            std::uint64_t length, IoClass io_class);

  /// Fills `out` with the bytes at `offset` of the run, which lie within the range.
  [[nodiscard]] ReadOutcome copy(std::uint64_t offset, std::span<std::uint8_t> out);

 private:
  /// Rows in which the same symbols are wanted.
  struct Tile {
    Rows rows;
    codec::IndexSet symbols;
    /// Reset once the tile has been decoded.
    std::optional<Window> window;
    std::vector<Blocks> decoded;
    /// The faults in it are reported by only one copy().
    ReadOutcome outcome;
  };

  static void decode(Tile& tile);

  const Segment* segment_;
  Rows run_;
  /// Ascending by row.
  std::vector<Tile> tiles_;
};

/// Fills `out` with the bytes at `offset` of a run.
[[nodiscard]] ReadOutcome read_run(const Pool& pool, const Segment& segment, Rows run,
                                   std::uint64_t offset, std::span<std::uint8_t> out,
                                   IoClass io_class = IoClass::kRead);

}  // namespace mendfs::backend
