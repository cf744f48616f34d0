#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

/// What cleaning one segment would cost and gain.
struct SegmentUse {
  std::uint64_t segment = 0;
  std::uint64_t live_bytes = 0;
  std::uint64_t dead_bytes = 0;

  /// Whether at least `numerator` in `denominator` of it is dead.
  [[nodiscard]] bool is_dead_by(std::uint64_t numerator, std::uint64_t denominator) const {
    return dead_bytes * denominator >= (live_bytes + dead_bytes) * numerator;
  }
};

/// How much of each segment is live. Where no two extents share bytes, the count follows every
/// change. Elsewhere a change only puts it in doubt, until recount().
class Usage {
 public:
  explicit Usage(Database& database) : database_(&database) {}

  void note_appended(std::uint64_t segment, std::uint64_t live_bytes, std::uint64_t dead_bytes);

  /// An extent no longer names this many of its bytes.
  void note_released(std::uint64_t segment, std::uint64_t bytes);

  /// An extent names bytes of it that another may name too.
  void note_shared(std::uint64_t segment);

  [[nodiscard]] std::optional<std::uint64_t> live_bytes(std::uint64_t segment) const;
  [[nodiscard]] bool may_be_shared(std::uint64_t segment) const;

  /// Up to `limit` segments whose counts are in doubt.
  [[nodiscard]] std::vector<std::uint64_t> in_doubt(std::size_t limit) const;
  void recount(std::uint64_t segment);

  /// Of the segments that are at least 1/256 dead, and not damaged: up to `limit`, the deadest
  /// first; and the dead bytes of them all.
  [[nodiscard]] std::vector<SegmentUse> wasteful(std::size_t limit) const;
  [[nodiscard]] std::uint64_t reclaimable_bytes() const;

  /// This reads the whole catalogue.
  [[nodiscard]] std::map<std::uint32_t, std::uint64_t> live_bytes_by_layout() const;

 private:
  Database* database_;
};

}  // namespace mendfs::meta
