#include "backend/log/epoch_history.h"

#include <algorithm>
#include <ranges>

namespace mendfs::backend {

std::optional<std::uint64_t> EpochHistory::end_of(std::uint64_t epoch_id) const {
  std::uint64_t end = last_record_;
  for (const Start& start : epochs_ | std::views::reverse) {
    if (start.epoch.id == epoch_id) return end;
    end = start.base_record;
  }
  return std::nullopt;
}

LastCommit EpochHistory::last_commit() const {
  std::uint64_t end = last_record_;
  for (const Start& start : epochs_ | std::views::reverse) {
    if (end > start.base_record + 1) return {start.epoch.id, end};
    end = start.base_record;
  }
  return {};
}

bool EpochHistory::includes(const Frame& frame) const {
  return frame.position().record <= end_of(frame.epoch.id);
}

bool EpochHistory::includes(const EpochHistory& other) const {
  const LastCommit commit = other.last_commit();
  return commit.record == 0 || commit.record <= end_of(commit.epoch_id);
}

bool EpochHistory::diverges_at(const Frame& frame) const {
  const std::optional<std::uint64_t> end = end_of(frame.epoch.id);
  // A frame is written only after all earlier records have been acknowledged.
  return end ? frame.after.record > *end : frame.follows_announcement();
}

}  // namespace mendfs::backend
