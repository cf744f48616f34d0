#include "backend/log/lineage.h"

#include <algorithm>
#include <ranges>

namespace mendfs::backend {

std::optional<std::uint64_t> Lineage::end_of(std::uint64_t epoch_id) const {
  std::uint64_t end = last_record_;
  for (const Start& start : epochs_ | std::views::reverse) {
    if (start.epoch.id == epoch_id) return end;
    end = start.base_record;
  }
  return std::nullopt;
}

LastCommit Lineage::last_commit() const {
  std::uint64_t end = last_record_;
  for (const Start& start : epochs_ | std::views::reverse) {
    if (end > start.base_record + 1) return {start.epoch.id, end};
    end = start.base_record;
  }
  return {};
}

bool Lineage::includes(const Frame& frame) const {
  return frame.position().record <= end_of(frame.epoch.id);
}

bool Lineage::includes(const Lineage& other) const {
  const LastCommit commit = other.last_commit();
  return commit.record == 0 || commit.record <= end_of(commit.epoch_id);
}

bool Lineage::is_rivalled_by(const Frame& frame) const {
  const std::optional<std::uint64_t> end = end_of(frame.epoch.id);
  // A frame is written once all before it has been acknowledged.
  return end ? frame.after.record > *end : frame.follows_announcement();
}

}  // namespace mendfs::backend
