#include "fs/upkeep/survey.h"

#include <algorithm>
#include <map>
#include <ranges>
#include <set>

#include "backend/segment/domains.h"

namespace mendfs::fs {

using backend::DiskId;
using backend::DiskStatus;
using backend::Segment;
using backend::ShardState;

bool Need::is_like(const Need& other) const {
  const auto task = [](const backend::Move& move) {
    return std::pair(move.shard, move.accept_gaps);
  };
  return states == other.states && pool_generation == other.pool_generation &&
         std::ranges::equal(moves, other.moves, {}, task, task);
}

Survey::Survey(Store& store, Clock::duration grace) : Survey(store, grace, store.pool().disks()) {}

Survey::Survey(Store& store, Clock::duration grace, std::vector<DiskStatus> disks)
    : store_(&store),
      grace_(grace),
      now_(Clock::now()),
      pool_generation_(store.pool().generation()),
      disks_(std::move(disks)),
      placement_(disks_, store.pool().domain_policy()) {}

const DiskStatus* Survey::find(std::optional<DiskId> id) const {
  const auto found =
      std::ranges::find_if(disks_, [&](const DiskStatus& disk) { return disk.member.id == id; });
  return found == disks_.end() ? nullptr : &*found;
}

Clock::duration Survey::grace_left(const DiskStatus& disk) const {
  if (disk.state == backend::DiskState::kOnline) return {};
  return std::max<Clock::duration>(grace_ - std::max<Clock::duration>(now_ - disk.left_at, {}), {});
}

void Survey::plan_shard(Segment& segment, std::size_t index, Need& need) {
  const DiskStatus* const home = find(segment.shards[index].disk);
  const auto move_to = [&](DiskId disk, bool accept_gaps) {
    need.moves.push_back({index, disk, accept_gaps});
    // So that the next shard does not pick the same disk.
    if (std::exchange(segment.shards[index].disk, disk) != disk) {
      placement_.anticipate(disk, static_cast<std::int64_t>(segment.shard_bytes()));
    }
  };
  // A disk that has only just gone may yet come back with the blocks that nothing else yields.
  const bool is_waited_for = home != nullptr && grace_left(*home) > Clock::duration::zero();
  const bool is_given_up = home != nullptr && (is_readable(home->state) || !is_waited_for);

  const DiskStatus* const heir = home != nullptr ? find(home->member.replaced_by) : nullptr;
  const bool heir_has_one =
      heir != nullptr && std::ranges::count(segment.disks(), heir->member.id) > 0;
  if (heir != nullptr && heir->takes_shards() && !heir_has_one) {
    return move_to(heir->member.id, is_given_up);
  }

  const bool must_leave = home != nullptr && (home->member.is_draining || heir_has_one);
  if (home != nullptr && !must_leave) {
    if (is_readable(home->state) && segment.shards[index].state == ShardState::kSound) return;
    if (home->state == backend::DiskState::kOnline &&
        placement_.can_stage(home->member.id, segment)) {
      return move_to(home->member.id, true);
    }
  }

  const std::optional<DiskId> spare = placement_.spare_for(segment, index);
  if (!spare) {
    ++need.homeless;
  } else if (is_waited_for && !must_leave) {
    ++need.in_grace;
    segment.shards[index].disk = *spare;
  } else {
    move_to(*spare, must_leave && is_given_up);
  }
}

std::vector<std::string> Survey::needed_domains(const Segment& segment,
                                                const codec::IndexSet& sound) const {
  return backend::needed_domains(segment, sound, [this](DiskId id) {
    const DiskStatus* const disk = find(id);
    return disk != nullptr ? disk->member.domain : "";
  });
}

Need Survey::assess(Segment segment) {
  const codec::Planner& planner = *segment.planner;
  const codec::IndexSet sound = segment.at_hand(store_->pool(), ShardState::kSound);
  const codec::IndexSet usable = segment.at_hand(store_->pool(), ShardState::kRotten);
  Need need{segment.id.number, segment.shard_bytes(), planner.margin(sound),
            planner.decodable(usable), segment.shards.size() - sound.count()};
  const codec::IndexSet derivable = planner.derivable(usable).shards;
  need.pool_generation = pool_generation_;
  if (need.lost > 0) need.needed_domains = needed_domains(segment, sound);
  for (const backend::Shard& shard : segment.shards) need.states.push_back(shard.state);
  // A shard that is lost has the first claim on a spare, before one that is only leaving its disk.
  for (const codec::IndexSet& shards : {derivable & ~sound, sound}) {
    for (const std::size_t i : codec::indices_of(shards)) plan_shard(segment, i, need);
  }
  std::ranges::sort(need.moves, {}, &backend::Move::shard);
  return need;
}

std::vector<Need> Survey::next_needs(std::size_t limit) {
  std::set<std::uint64_t> suspects;
  const auto suspect = [&](const std::vector<std::uint64_t>& numbers) {
    suspects.insert(numbers.begin(), numbers.end());
  };
  suspect(store_->lock()->segments.with_unsound_shards(last_seen_, limit));
  for (const DiskStatus& disk : disks_) {
    if (is_readable(disk.state) && !disk.member.is_leaving()) continue;
    suspect(store_->lock()->segments.on_disk(number_of(disk.member.id), last_seen_, limit));
  }
  is_done_ = suspects.size() < limit;

  std::vector<Need> needs;
  for (const std::uint64_t number : suspects | std::views::take(limit)) {
    last_seen_ = number;
    if (std::optional<Segment> segment = store_->find_segment(number)) {
      needs.push_back(assess(std::move(*segment)));
    }
  }
  return needs;
}

}  // namespace mendfs::fs
