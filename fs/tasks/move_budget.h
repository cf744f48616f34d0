#pragma once

#include "backend/segment/placement.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// How much one move takes on. It holds that in memory, and commits wait while it is written.
inline constexpr std::uint64_t kMoveBytes = 16 * kMiB;
inline constexpr std::size_t kMoveExtents = 4096;

/// Cuts `extents`, which ascend by place, so that no two name the same byte, and to `budget` bytes.
[[nodiscard]] std::vector<meta::Extent> each_byte_once(const std::vector<meta::Extent>& extents,
                                                       std::uint64_t budget);

/// The room that moves can have without taking what writers may have been promised.
class MoveBudget {
 public:
  MoveBudget(const backend::Pool& pool, const State& state, std::uint64_t buffer_limit);

  /// How much data of this layout fits.
  [[nodiscard]] std::uint64_t left_for(const codec::Planner& code) const;
  /// Sets some of it aside, or returns false. A move whose old shards take `freed_bytes` may borrow
  /// from the reserve if that pays it back; the first one deeply.
  [[nodiscard]] bool claim(const codec::Planner& code, std::uint64_t bytes, double freed_bytes);

 private:
  [[nodiscard]] std::uint64_t room(const backend::Placement& placement,
                                   const codec::Planner& code) const;

  backend::Placement for_writers_;
  backend::Placement usual_;
  backend::Placement last_resort_;
  std::uint64_t buffered_bytes_;
  std::uint64_t buffer_limit_;
  std::optional<double> share_claimed_;
};

}  // namespace mendfs::fs
