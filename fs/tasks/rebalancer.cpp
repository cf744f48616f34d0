#include "fs/tasks/rebalancer.h"

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/state/disks.h"

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::Segment;

constexpr std::size_t kSegmentsPerStep = 256;
/// A disk must be this much fuller than another to give it a shard.
constexpr double kLeastImbalance = 1.02;

double weight_of(const Segment& segment) { return static_cast<double>(segment.shard_bytes()); }

bool has_every_shard(const backend::Pool& pool, const Segment& segment) {
  return segment.available(pool, backend::ShardState::kIntact).count() == segment.shards.size();
}

}  // namespace

// A disk's size counts as our shards plus its free space, which allows for other programs' files
// and for shared devices.
void Rebalancer::begin_pass() {
  committer_.commit();
  pool_.measure();
  if (!first_new_segment_) first_new_segment_ = metadata_.lock()->settings.volume().next_segment;
  const backend::Placement placement(pool_, backend::ReserveUse::kNone);

  Pass pass;
  Fill all;
  for (const backend::DiskStatus& disk : pool_.disks()) {
    if (!disk.takes_shards()) continue;
    const auto load = static_cast<double>(
        metadata_.lock()->segments.blocks_on(number_of(disk.member.id)) * backend::kBlockBytes);
    const Fill fill{load, load + static_cast<double>(placement.available_on(disk.member.id)) + 1};
    pass.fills[disk.member.id] = fill;
    all = {all.load + fill.load, all.size + fill.size};
  }
  double excess = 0;
  for (const auto& [id, fill] : pass.fills) {
    excess += std::max(0.0, fill.load - fill.size * all.with(0));
  }
  figures_.bytes_left = static_cast<std::uint64_t>(excess);
  figures_.segments_passed_over = 0;
  pass_ = std::move(pass);
}

std::optional<backend::Move> Rebalancer::best_move(const backend::Placement& placement,
                                                   const Segment& segment) const {
  const double bytes = weight_of(segment);
  const std::size_t violations = placement.violations(*segment.planner, segment.disks());
  std::optional<backend::Move> best;
  std::pair<std::size_t, double> best_cost(violations, 0);
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    const auto from = pass_->fills.find(segment.shards[i].disk);
    const std::vector<DiskId> targets = placement.targets_for(segment, i);
    if (from == pass_->fills.end() || targets.empty()) continue;
    std::vector<DiskId> after = segment.disks();
    after[i] = targets.front();
    const std::size_t violations_after = placement.violations(*segment.planner, after);

    for (const DiskId target : targets) {
      const auto to = pass_->fills.find(target);
      if (to == pass_->fills.end()) continue;
      const bool evens_out = from->second.with(0) > kLeastImbalance * to->second.with(0) &&
                             from->second.with(-bytes) >= to->second.with(bytes);
      const std::pair cost(violations_after, to->second.with(0) - from->second.with(0));
      if (cost >= best_cost || (violations_after == violations && !evens_out)) continue;
      best_cost = cost;
      best = {i, target};
    }
  }
  return best;
}

// For a segment that no single shard move improves, as when every disk already has a shard of it.
bool Rebalancer::is_worth_rewriting(const backend::Placement& placement,
                                    const Segment& segment) const {
  const codec::Planner& code = *segment.planner;
  const std::size_t violations = placement.violations(code, segment.disks());
  if (violations == 0 || segment.id.number >= *first_new_segment_ ||
      !has_full_width(metadata_, pool_) || placement.width() < code.layout().n()) {
    return false;
  }
  {
    const Metadata::Lock state = metadata_.lock();
    if (std::ranges::binary_search(state->segments.damaged(), segment.id.number) ||
        !relocator_.budget(*state).claim(
            code, state->usage.live_bytes(segment.id.number).value_or(0),
            weight_of(segment) * static_cast<double>(segment.shards.size()))) {
      return false;
    }
  }
  return placement.violations(code, placement.place(code, segment.id.number)) < violations;
}

void Rebalancer::carry_out(std::vector<ShardMoves> segments, const Progress& progress) {
  const MaintenanceLock held = relocator_.lock();
  std::erase_if(segments, [&](ShardMoves& planned) {
    const std::optional<Segment> now = relocator_.close(planned.segment.id.number);
    if (!now || now->disks() != planned.segment.disks() || !has_every_shard(pool_, *now)) {
      return true;
    }
    planned.segment = *now;
    return false;
  });
  for (const ShardOutcome& outcome : relocator_.move_shards(
           held, segments, [&](std::uint64_t, std::uint64_t) { return progress(0, 0); })) {
    pass_->has_moved |= outcome.work.shards > 0;
    figures_.segments_passed_over += outcome.work.shards == 0 ? 1 : 0;
    figures_.moved_bytes += outcome.work.rebuilt_bytes;
    figures_.crossed_bytes += outcome.work.crossed_bytes;
    figures_.bytes_left = minus(figures_.bytes_left, outcome.work.rebuilt_bytes);
  }
}

bool Rebalancer::advance(const Progress& progress) {
  if (!pass_) begin_pass();
  const std::vector<std::uint64_t> numbers =
      metadata_.lock()->segments.page(pass_->last_segment, kSegmentsPerStep);
  if (numbers.empty()) return std::exchange(pass_, {})->has_moved;

  backend::Placement placement(pool_);
  std::vector<ShardMoves> segments;
  for (const std::uint64_t number : numbers) {
    if (segments.size() == relocator_.segments_at_once()) break;
    pass_->last_segment = number;
    const std::optional<Segment> segment = metadata_.find_segment(number);
    if (!segment) continue;
    if (!has_every_shard(pool_, *segment)) {
      ++figures_.segments_passed_over;
    } else if (const std::optional<backend::Move> move = best_move(placement, *segment)) {
      pass_->fills[segment->shards[move->shard].disk].load -= weight_of(*segment);
      pass_->fills[move->to].load += weight_of(*segment);
      placement.anticipate(move->to, static_cast<std::int64_t>(segment->shard_bytes()));
      segments.push_back({*segment, {*move}});
    } else if (is_worth_rewriting(placement, *segment)) {
      const bool is_gone = relocator_.evacuate(number, progress);
      pass_->has_moved |= is_gone;
      figures_.moved_bytes += is_gone ? segment->shards.size() * segment->shard_bytes() : 0;
      figures_.segments_passed_over += is_gone ? 0 : 1;
      break;
    }
  }
  if (!segments.empty()) carry_out(std::move(segments), progress);
  return true;
}

void Rebalancer::set_wanted(bool is_wanted) {
  metadata_.lock()->settings.put(meta::Choice::kRebalancing, is_wanted ? 1 : 0);
  pool_.events().post(kSettingsChanged);
  committer_.commit();
}

Outcome Rebalancer::step(const Step& step) {
  const bool was_wanted = is_wanted();
  const bool has_more = was_wanted && (advance(step.progress) || !step.is_wanted());
  if (!has_more) {
    pass_.reset();
    first_new_segment_.reset();
    figures_.bytes_left = 0;
  }
  MutexLock lock(mutex_);
  published_ = figures_;
  lock.unlock();
  if (has_more) return Outcome::worked();
  if (was_wanted) {
    set_wanted(false);
    logging::info("the disks have been rebalanced");
  }
  return Outcome::idle(kSettingsChanged);
}

}  // namespace mendfs::fs
