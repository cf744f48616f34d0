#include "fs/tasks/repair_planner.h"

#include <algorithm>
#include <ranges>
#include <set>

#include "backend/segment/domains.h"

namespace mendfs::fs {

using backend::DiskId;
using backend::DiskStatus;
using backend::Segment;
using backend::ShardState;

bool RepairPlan::is_like(const RepairPlan& other) const {
  const auto task = [](const backend::Move& move) {
    return std::pair(move.shard, move.accept_gaps);
  };
  return states == other.states && pool_generation == other.pool_generation &&
         std::ranges::equal(moves, other.moves, {}, task, task);
}

RepairPlanner::RepairPlanner(Metadata& metadata, const backend::Pool& pool, Clock::duration grace)
    : RepairPlanner(metadata, pool, grace, pool.disks()) {}

RepairPlanner::RepairPlanner(Metadata& metadata, const backend::Pool& pool, Clock::duration grace,
                             std::vector<DiskStatus> disks)
    : metadata_(metadata),
      pool_(pool),
      grace_(grace),
      now_(Clock::now()),
      pool_generation_(pool.generation()),
      disks_(std::move(disks)),
      placement_(disks_, pool.domain_policy()) {}

const DiskStatus* RepairPlanner::find(std::optional<DiskId> id) const {
  const auto found =
      std::ranges::find_if(disks_, [&](const DiskStatus& disk) { return disk.member.id == id; });
  return found == disks_.end() ? nullptr : &*found;
}

Clock::duration RepairPlanner::grace_left(const DiskStatus& disk) const {
  if (disk.state == backend::DiskState::kOnline) return {};
  return std::max<Clock::duration>(grace_ - std::max<Clock::duration>(now_ - disk.left_at, {}), {});
}

Clock::time_point RepairPlanner::next_grace_end() const {
  Clock::time_point end = kNever;
  for (const DiskStatus& disk : disks_) {
    if (grace_left(disk) > Clock::duration::zero()) end = std::min(end, now_ + grace_left(disk));
  }
  return end;
}

void RepairPlanner::plan_shard(Segment& segment, std::size_t index, RepairPlan& plan) {
  const DiskStatus* const source = find(segment.shards[index].disk);
  const auto move_to = [&](DiskId disk, bool accept_gaps) {
    plan.moves.push_back({index, disk, accept_gaps});
    // So that the next shard does not pick the same disk.
    if (std::exchange(segment.shards[index].disk, disk) != disk) {
      placement_.anticipate(disk, static_cast<std::int64_t>(segment.shard_bytes()));
    }
  };
  // Within its grace time, a disk may still return with blocks that cannot be decoded without it.
  const bool is_waited_for = source != nullptr && grace_left(*source) > Clock::duration::zero();
  const bool is_given_up = source != nullptr && (is_readable(source->state) || !is_waited_for);

  const DiskStatus* const replacement =
      source != nullptr ? find(source->member.replaced_by) : nullptr;
  const bool replacement_has_shard =
      replacement != nullptr && std::ranges::count(segment.disks(), replacement->member.id) > 0;
  if (replacement != nullptr && replacement->takes_shards() && !replacement_has_shard) {
    return move_to(replacement->member.id, is_given_up);
  }

  const bool must_leave =
      source != nullptr && (source->member.is_draining || replacement_has_shard);
  if (source != nullptr && !must_leave) {
    if (is_readable(source->state) && segment.shards[index].state == ShardState::kIntact) return;
    if (source->state == backend::DiskState::kOnline &&
        placement_.can_stage(source->member.id, segment)) {
      return move_to(source->member.id, true);
    }
  }

  const std::optional<DiskId> spare = placement_.spare_for(segment, index);
  if (!spare) {
    ++plan.without_target;
  } else if (is_waited_for && !must_leave) {
    ++plan.in_grace;
    segment.shards[index].disk = *spare;
  } else {
    move_to(*spare, must_leave && is_given_up);
  }
}

std::vector<std::string> RepairPlanner::needed_domains(const Segment& segment,
                                                       const codec::IndexSet& intact) const {
  return backend::needed_domains(segment, intact, [this](DiskId id) {
    const DiskStatus* const disk = find(id);
    return disk != nullptr ? disk->member.domain : "";
  });
}

RepairPlan RepairPlanner::assess(Segment segment) {
  const codec::Planner& code = *segment.planner;
  const codec::IndexSet intact = segment.available(pool_, ShardState::kIntact);
  const codec::IndexSet usable = segment.available(pool_, ShardState::kCorrupt);
  RepairPlan plan{segment.id.number, segment.shard_bytes(), code.margin(intact),
                  code.decodable(usable), segment.shards.size() - intact.count()};
  const codec::IndexSet derivable = code.derivable(usable).shards;
  plan.pool_generation = pool_generation_;
  if (plan.lost > 0) plan.needed_domains = needed_domains(segment, intact);
  for (const backend::Shard& shard : segment.shards) plan.states.push_back(shard.state);
  // Lost shards get spares first, before shards that are only leaving their disk.
  for (const codec::IndexSet& shards : {derivable & ~intact, intact}) {
    for (const std::size_t i : codec::indices_of(shards)) plan_shard(segment, i, plan);
  }
  std::ranges::sort(plan.moves, {}, &backend::Move::shard);
  return plan;
}

std::vector<RepairPlan> RepairPlanner::next_plans(std::size_t limit) {
  std::set<std::uint64_t> candidates;
  const auto add_candidates = [&](const std::vector<std::uint64_t>& numbers) {
    candidates.insert(numbers.begin(), numbers.end());
  };
  add_candidates(metadata_.lock()->segments.with_faulty_shards(last_seen_, limit));
  for (const DiskStatus& disk : disks_) {
    if (is_readable(disk.state) && !disk.member.is_leaving()) continue;
    add_candidates(
        metadata_.lock()->segments.on_disk(number_of(disk.member.id), last_seen_, limit));
  }
  is_done_ = candidates.size() < limit;

  std::vector<RepairPlan> plans;
  for (const std::uint64_t number : candidates | std::views::take(limit)) {
    last_seen_ = number;
    if (std::optional<Segment> segment = metadata_.find_segment(number)) {
      plans.push_back(assess(std::move(*segment)));
    }
  }
  return plans;
}

}  // namespace mendfs::fs
