#include "backend/log/rivals.h"

namespace mendfs::backend {

bool Rivals::include(Directory& disk) {
  const Epoch stamp = read_label(disk, identity_.key.get()).label.value_or(Label{}).epoch;
  const bool has_strange_stamp = stamp.number != 0 && !lineage_.knows(stamp.id);
  // An epoch writes data only once it is on record, and this history has no record of those.
  const bool is_evident = lineage_.is_rivalled_on(disk, identity_) ||
                          (has_strange_stamp && is_complete_ &&
                           !lineage_.strange_epochs_on(disk, SegmentKind::kData).empty());
  std::set<std::uint64_t> seen;
  if (is_evident) seen = lineage_.strange_epochs_on(disk, SegmentKind::kLog);
  if (is_evident && has_strange_stamp) seen.insert(stamp.id);

  const std::scoped_lock lock(mutex_);
  epochs_.merge(seen);
  return is_evident || epochs_.contains(stamp.id);
}

}  // namespace mendfs::backend
