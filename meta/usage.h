#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

/// What garbage collection of one segment would cost and gain.
struct SegmentUse {
  std::uint64_t segment = 0;
  std::uint64_t live_bytes = 0;
  std::uint64_t dead_bytes = 0;

  /// True if the dead fraction of the segment is at least `numerator` / `denominator`.
  [[nodiscard]] bool is_dead_by(std::uint64_t numerator, std::uint64_t denominator) const {
    return dead_bytes * denominator >= (live_bytes + dead_bytes) * numerator;
  }
};

/// How much of each segment is live. If no extents share bytes in a segment, every change updates
/// its count. Otherwise a change only marks the count as in doubt, until recount().
class Usage {
 public:
  explicit Usage(Database& database) : database_(&database) {}

  void note_appended(std::uint64_t segment, std::uint64_t live_bytes, std::uint64_t dead_bytes);

  /// An extent has stopped referring to `bytes` of the segment.
  void note_released(std::uint64_t segment, std::uint64_t bytes);

  /// Several extents may now refer to the same bytes of the segment.
  void note_shared(std::uint64_t segment);

  [[nodiscard]] std::optional<std::uint64_t> live_bytes(std::uint64_t segment) const;
  [[nodiscard]] bool may_be_shared(std::uint64_t segment) const;

  /// Up to `limit` segments whose counts are in doubt.
  [[nodiscard]] std::vector<std::uint64_t> in_doubt(std::size_t limit) const;
  /// Counts about `limit` more extents of a segment, and returns true if that ended its doubt. The
  /// count starts over if the segment has changed, or another was counted, since the last call.
  bool recount(std::uint64_t segment, std::size_t limit);
  /// False if the next recount() of this segment would start over.
  [[nodiscard]] bool is_recounting(std::uint64_t segment) const {
    return count_.segment == segment;
  }

  /// Both cover the undamaged segments that are at least 1/256 dead. wasteful() returns up to
  /// `limit` of them, by descending dead fraction; reclaimable_bytes() sums their dead bytes.
  [[nodiscard]] std::vector<SegmentUse> wasteful(std::size_t limit) const;
  [[nodiscard]] std::uint64_t reclaimable_bytes() const;

  /// Reads the whole catalogue.
  [[nodiscard]] std::map<std::uint32_t, std::uint64_t> live_bytes_by_layout() const;

 private:
  struct Count {
    std::uint64_t segment = 0;
    /// The run and the byte at which the count goes on.
    std::pair<std::uint64_t, std::uint64_t> next;
    std::uint64_t covered_to = 0;
    std::uint64_t live_bytes = 0;
    bool is_shared = false;
  };

  void note_change(std::uint64_t segment) {
    if (is_recounting(segment)) count_ = {};
  }

  Database* database_;
  Count count_;
};

}  // namespace mendfs::meta
