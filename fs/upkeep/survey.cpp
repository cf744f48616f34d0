#include "fs/upkeep/survey.h"

#include <algorithm>
#include <set>

namespace mendfs::fs {

using backend::DiskId;
using backend::DiskStatus;
using backend::Segment;
using backend::ShardState;

Survey::Survey(Store& store, Clock::duration grace)
    : store_(&store),
      grace_(grace),
      now_(Clock::now()),
      pool_generation_(store.pool().generation()),
      disks_(store.pool().disks()),
      placement_(disks_) {}

const DiskStatus* Survey::find(std::optional<DiskId> id) const {
  const auto found =
      std::ranges::find_if(disks_, [&](const DiskStatus& disk) { return disk.member.id == id; });
  return found == disks_.end() ? nullptr : &*found;
}

Clock::duration Survey::grace_left(const DiskStatus& disk) const {
  if (disk.state == backend::DiskState::kOnline) return {};
  return std::max<Clock::duration>(grace_ - std::max<Clock::duration>(now_ - disk.left_at, {}), {});
}

void Survey::plan_shard(Segment& segment, std::size_t index, Need& need) const {
  const DiskStatus* const home = find(segment.shards[index].disk);
  const auto move_to = [&](DiskId disk, bool accept_gaps) {
    need.moves.push_back({index, disk, accept_gaps});
    // So that the next shard does not pick the same disk.
    segment.shards[index].disk = disk;
  };

  const DiskStatus* const heir = home != nullptr ? find(home->member.replaced_by) : nullptr;
  if (heir != nullptr && heir->takes_shards() &&
      std::ranges::count(segment.shards, heir->member.id, &backend::Shard::disk) == 0) {
    // A disk that has only just gone may yet come back with the blocks that nothing else yields.
    return move_to(heir->member.id,
                   is_readable(home->state) || grace_left(*home) == Clock::duration::zero());
  }
  if (home != nullptr && is_readable(home->state) &&
      segment.shards[index].state == ShardState::kSound) {
    return;
  }
  if (home != nullptr && home->state == backend::DiskState::kOnline &&
      placement_.can_stage(home->member.id, segment)) {
    return move_to(home->member.id, true);
  }
  const std::optional<DiskId> spare = placement_.spare_for(segment);
  if (!spare) {
    ++need.homeless;
  } else if (home != nullptr && grace_left(*home) > Clock::duration::zero()) {
    ++need.in_grace;
  } else {
    move_to(*spare, false);
  }
}

Need Survey::assess(Segment segment) const {
  const codec::Planner& planner = *segment.planner;
  const codec::IndexSet sound = segment.at_hand(store_->pool(), ShardState::kSound);
  const codec::IndexSet usable = segment.at_hand(store_->pool(), ShardState::kRotten);
  Need need{segment.id.number, segment.shard_bytes(), planner.margin(sound),
            planner.decodable(usable), segment.shards.size() - sound.count()};
  const codec::IndexSet derivable = planner.derivable(usable).shards;
  need.pool_generation = pool_generation_;
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    need.states.push_back(segment.shards[i].state);
    if (derivable[i]) plan_shard(segment, i, need);
  }
  return need;
}

std::vector<Need> Survey::needs() const {
  std::set<std::uint64_t> suspects;
  const auto suspect = [&](const std::vector<std::uint64_t>& numbers) {
    suspects.insert(numbers.begin(), numbers.end());
  };
  suspect(store_->lock()->segments.with_unsound_shards());
  for (const DiskStatus& disk : disks_) {
    if (is_readable(disk.state) && !disk.member.replaced_by) continue;
    suspect(store_->lock()->segments.on_disk(static_cast<std::uint32_t>(disk.member.id)));
  }

  std::vector<Need> needs;
  for (const std::uint64_t number : suspects) {
    if (std::optional<Segment> segment = store_->find_segment(number)) {
      needs.push_back(assess(std::move(*segment)));
    }
  }
  std::ranges::stable_sort(needs, {}, &Need::margin);
  return needs;
}

}  // namespace mendfs::fs
