#pragma once

#include <optional>
#include <set>
#include <vector>

#include "backend/runtime/progress.h"
#include "backend/segment/placement.h"
#include "fs/store/store.h"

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
  MoveBudget(const Store& store, const State& state);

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

/// Whether a move may leave data with shards owed, as new data would be.
enum class PartialWrite { kAllowed, kRefused };

/// Whether the caller has just checked the parity of every row that it moves.
enum class Verified { kNo, kYes };

/// Copies the bytes that `extents` name into new segments of the layouts that their files want, in
/// the order of those files, and has every file that shares them follow. Only bytes that their
/// seals prove are moved, and none from a damaged segment unless they are `verified`: new seals
/// would hide that their parity fails. The segments in `leaving` take no more appends, and are
/// dropped if nothing names them. All is durable on return.
///
/// The extents are of one moment, and no two name the same byte. Returns the segments in which some
/// could not be read. No lock may be held.
std::set<std::uint64_t> move_extents(Store& store, std::vector<meta::Extent> extents,
                                     const std::set<std::uint64_t>& leaving = {},
                                     PartialWrite partial_write = PartialWrite::kAllowed,
                                     Verified verified = Verified::kNo);

/// Moves everything out of a segment. Returns whether it is gone.
bool evacuate(Store& store, std::uint64_t number, const Progress& progress,
              Verified verified = Verified::kNo);

}  // namespace mendfs::fs
