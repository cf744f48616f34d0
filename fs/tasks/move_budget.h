#pragma once

#include "backend/segment/placement.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// The limits of one move. Its bytes are held in memory, and commits wait while they are written.
inline constexpr std::uint64_t kMoveBytes = 16 * kMiB;
inline constexpr std::size_t kMoveExtents = 4096;

/// Trims `extents`, which ascend by place, so that no two name the same byte and all fit `budget`.
[[nodiscard]] std::vector<meta::Extent> each_byte_once(const std::vector<meta::Extent>& extents,
                                                       std::uint64_t budget);

/// The free space that moves may use without taking what writers may have been promised.
class MoveBudget {
 public:
  MoveBudget(const backend::Pool& pool, const State& state, std::uint64_t buffer_limit);

  /// How much data of this layout fits.
  [[nodiscard]] std::uint64_t left_for(const codec::Planner& code) const;
  /// Reserves space for a move, or returns false. A move may borrow from the reserve if freeing its
  /// old shards (`freed_bytes`) pays that back. Only the first claim may use the whole reserve.
  [[nodiscard]] bool claim(const codec::Planner& code, std::uint64_t bytes, double freed_bytes);

 private:
  [[nodiscard]] std::uint64_t usable_bytes(const backend::Placement& placement,
                                           const codec::Planner& code) const;

  backend::Placement for_writers_;
  backend::Placement with_half_reserve_;
  backend::Placement with_whole_reserve_;
  std::uint64_t buffered_bytes_;
  std::uint64_t buffer_limit_;
  std::optional<double> share_claimed_;
};

}  // namespace mendfs::fs
