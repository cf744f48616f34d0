#include "fs/upkeep/health.h"

#include <algorithm>

namespace mendfs::fs {

Health assess_health(Store& store, const Repairer& repairer) {
  const Survey survey(store, store.options().grace);
  const codec::Planner& planner = store.planner();
  Health health;

  const codec::IndexSet writable = survey.placement().writable_shards(planner.layout().n());
  health.lacks_disks = writable.count() < planner.layout().n();
  health.log_copies = store.log().copies_at_hand();
  health.losses_survivable = std::min(planner.margin(writable).value_or(0),
                                      std::max<std::size_t>(health.log_copies, 1) - 1);
  bool degraded = health.lacks_disks || health.log_copies < store.log().copies_wanted();

  const std::vector<std::uint64_t> noted = store.lock()->segments.damaged();
  health.segments_damaged = noted.size();
  for (const Need& need : survey.needs()) {
    degraded |= need.lost > 0;
    health.losses_survivable = std::min(health.losses_survivable, need.margin.value_or(0));
    const bool is_noted = std::ranges::binary_search(noted, need.segment);
    health.segments_damaged += !need.decodes && !is_noted ? 1 : 0;
    const std::size_t ready = repairer.is_hopeless(need) ? 0 : need.moves.size();
    health.shards_ready += ready;
    health.bytes_ready += ready * need.shard_bytes;
    health.shards_in_grace += need.in_grace;
    health.shards_homeless += need.homeless;
  }

  for (const backend::DiskStatus& disk : survey.disks()) {
    Health::Disk& entry =
        health.disks.emplace_back(Health::Disk{disk, false, survey.grace_left(disk)});
    if (disk.state == backend::DiskState::kOnline) continue;
    const bool just_left = disk.arrivals > 0 && entry.grace_left > Clock::duration::zero();
    entry.is_missed =
        health.lacks_disks || just_left ||
        store.lock()->segments.any_on_disk(static_cast<std::uint32_t>(disk.member.id));
    degraded |= entry.is_missed;
  }

  health.commit_failure = store.committer().failure(store.lock());
  if (health.segments_damaged > 0) {
    health.state = VolumeState::kDamaged;
    health.losses_survivable = 0;
  } else if (degraded || health.commit_failure) {
    health.state = VolumeState::kDegraded;
  }
  return health;
}

}  // namespace mendfs::fs
