#include "fs/tasks/move_budget.h"

#include <algorithm>

#include "fs/commit/write_plan.h"

namespace mendfs::fs {

using meta::Extent;

MoveBudget::MoveBudget(const backend::Pool& pool, const State& state, std::uint64_t buffer_limit)
    : for_writers_(pool, backend::ReserveUse::kNone),
      with_half_reserve_(pool, backend::ReserveUse::kHalf),
      with_whole_reserve_(pool, backend::ReserveUse::kAll),
      buffered_bytes_(state.buffers.bytes()),
      buffer_limit_(buffer_limit) {}

std::uint64_t MoveBudget::usable_bytes(const backend::Placement& placement,
                                       const codec::Planner& code) const {
  // Writers may be promised this much before the move is committed.
  const std::uint64_t promised = std::max(
      buffered_bytes_, std::min(capacity_for(for_writers_, code).free_bytes, buffer_limit_));
  return minus(capacity_for(placement, code).free_bytes, promised);
}

std::uint64_t MoveBudget::left_for(const codec::Planner& code) const {
  return static_cast<std::uint64_t>(static_cast<double>(usable_bytes(with_half_reserve_, code)) *
                                    std::max(0.0, 1 - share_claimed_.value_or(0)));
}

bool MoveBudget::claim(const codec::Planner& code, std::uint64_t bytes, double freed_bytes) {
  // Each disk keeps this much for the record of a move.
  constexpr std::uint64_t kRecordBytes = 512 * kKiB;
  const bool grows = static_cast<double>(bytes) * code.layout().overhead() > freed_bytes;
  if (grows && bytes > capacity_for(for_writers_, code).free_bytes) return false;
  const std::uint64_t with_reserve = share_claimed_ ? 0
                                                    : minus(usable_bytes(with_whole_reserve_, code),
                                                            code.layout().k() * kRecordBytes);
  if (bytes > std::max(left_for(code), with_reserve)) return false;
  share_claimed_ =
      share_claimed_.value_or(0) +
      static_cast<double>(bytes) / static_cast<double>(usable_bytes(with_half_reserve_, code) + 1);
  return true;
}

std::vector<Extent> each_byte_once(const std::vector<Extent>& extents, std::uint64_t budget) {
  std::vector<Extent> kept;
  for (const Extent& extent : extents) {
    std::uint64_t from = extent.start;
    if (!kept.empty() && kept.back().shares_run_with(extent)) {
      from += std::max(kept.back().skip + kept.back().length, extent.skip) - extent.skip;
    }
    if (budget == 0 || from >= extent.end()) continue;
    kept.push_back(extent.within(from, from + std::min(budget, extent.end() - from)));
    budget -= kept.back().length;
  }
  return kept;
}

}  // namespace mendfs::fs
