#include "fs/tasks/garbage_collector.h"

#include <algorithm>

#include "fs/commit/write_plan.h"
#include "fs/state/disks.h"
#include "fs/state/policy.h"
#include "fs/tasks/defragmenter.h"

namespace mendfs::fs {
namespace {

using meta::Extent;
using meta::SegmentUse;

constexpr EventSet kReadabilityEvents = kDisksChanged | kFaultsChanged;
constexpr std::chrono::seconds kSampleInterval(10);
constexpr std::size_t kCandidates = 256;
constexpr std::size_t kMostTriesForAWriter = 5;

/// Unless space is short, less than this is not worth waking the disks for.
constexpr std::uint64_t kLeastGainBytes = 512 * kKiB;
constexpr std::uint64_t kLeastLogGainBytes = 256 * kKiB;

/// Data moved while disks are unavailable may lack shards that its old segment would regain with
/// them. Only running out of space justifies a copy that one more loss would destroy.
bool may_move_into(const backend::Placement& placement, const codec::Planner& code,
                   GarbageCollector::Urgency urgency) {
  const WritePlan plan(placement, code);
  return plan.takes_writes && (plan.is_whole || plan.losses_survivable > 0 ||
                               urgency == GarbageCollector::Urgency::kOutOfSpace);
}

}  // namespace

Outcome GarbageCollector::step(const Step& /*step*/) {
  if (metadata_.lock()->commit_failure) return Outcome::idle(kFilesChanged);
  const FreeSpace::Figures space = free_space_.figures(meta::InodeId::kRoot, false);
  if (4 * space.unused_bytes < space.reclaimable_bytes && collect(Urgency::kLowOnSpace)) {
    return {.kind = Outcome::Kind::kWorked, .is_urgent = true};
  }
  const Clock::time_point idle_from = metadata_.lock()->idle_from();
  const bool is_idle = Clock::now() >= idle_from;
  if (collect(is_idle ? Urgency::kIdle : Urgency::kBusy)) return Outcome::worked();
  return Outcome::idle(kFilesChanged | kSpaceFreed | kReadabilityEvents,
                       is_idle ? kNever : idle_from);
}

// If a disk drops out during a move, the next move does without it, so the writer need not fail.
bool GarbageCollector::reclaim() {
  for (std::size_t tries = 1;; ++tries) {
    try {
      return collect(Urgency::kOutOfSpace);
    } catch (const Error& error) {
      if (error.code() != EIO || tries == kMostTriesForAWriter) throw;
    }
  }
}

bool GarbageCollector::collect(Urgency urgency) {
  const MutexLock lock(mutex_);
  if (recount(urgency)) return true;
  if (!WritePlan(backend::Placement(pool_), *metadata_.volume_code()).takes_writes) return false;
  return empty_segments(urgency) || (urgency != Urgency::kBusy && shrink_log());
}

// A segment that changes while it is counted stays in doubt, unless a writer needs its space now.
bool GarbageCollector::recount(Urgency urgency) {
  constexpr std::size_t kExtentsAtOnce = 4096;
  Metadata::Lock state = metadata_.lock();
  std::size_t counted = 0;
  for (const std::uint64_t segment : state->usage.in_doubt(kCandidates)) {
    bool is_counted = state->usage.recount(segment, kExtentsAtOnce);
    while (!is_counted) {
      state.let_others_run();
      const bool has_changed = !state->usage.is_recounting(segment);
      if (has_changed && urgency != Urgency::kOutOfSpace) break;
      is_counted = state->usage.recount(segment, has_changed ? SIZE_MAX : kExtentsAtOnce);
    }
    counted += is_counted ? 1 : 0;
    ++state->gc_hints.generation;
    state.let_others_run();
  }
  return counted == kCandidates;
}

bool GarbageCollector::is_worth_it(const State& state, const SegmentUse& use, Urgency urgency,
                                   bool is_degraded) const {
  if (const auto failed = unreadable_.find(use.segment);
      failed != unreadable_.end() && failed->second == pool_.events().count(kReadabilityEvents)) {
    return false;
  }
  // An uncommitted clone would keep the segment alive anyway.
  if (use.live_bytes == 0 && state.buffers.active.cloned.contains(use.segment)) return false;
  if (urgency == Urgency::kOutOfSpace) return true;
  if (urgency == Urgency::kLowOnSpace) return use.is_dead_by(1, 32);
  if (urgency == Urgency::kIdle) return use.is_dead_by(1, is_degraded ? 3 : 10);
  if (state.gc_hints.open_segments.contains(use.segment)) return false;
  const auto earlier = sample_.find(use.segment);
  const bool has_settled = earlier != sample_.end() && earlier->second == use.dead_bytes;
  return has_settled ? use.is_dead_by(1, 3) : use.is_dead_by(3, 4);
}

GarbageCollector::Batch GarbageCollector::gather(const State& state,
                                                 const std::vector<SegmentUse>& victims,
                                                 Urgency urgency) const {
  const backend::Placement placement(pool_);
  MoveBudget budget = relocator_.budget(state);
  Batch batch;
  std::uint64_t bytes = 0;
  std::uint64_t gain = 0;
  for (const SegmentUse& victim : victims) {
    if (bytes >= kMoveBytes || batch.extents.size() >= kMoveExtents) break;
    const std::vector<Extent> found =
        state.extents.in_segment(victim.segment, kMoveExtents - batch.extents.size());
    // Moving part of a segment frees nothing, so all of its live data must fit.
    const meta::InodeId owner = found.empty() ? meta::InodeId::kRoot : found.front().inode;
    const codec::Planner& code = *wanted_code(state, owner);
    const double freed_bytes =
        static_cast<double>(victim.live_bytes + victim.dead_bytes) *
        state.layouts.at(state.segments.layout_of(victim.segment).value())->layout().overhead();
    if (!may_move_into(placement, code, urgency) ||
        !budget.claim(code, victim.live_bytes, freed_bytes)) {
      continue;
    }
    const std::vector<Extent> taken = each_byte_once(found, kMoveBytes - bytes);
    batch.extents.insert(batch.extents.end(), taken.begin(), taken.end());
    batch.victims.insert(victim.segment);
    bytes += meta::total_length(taken);
    gain += victim.dead_bytes;
    if (meta::total_length(taken) < victim.live_bytes) break;
  }
  fill_gaps(state, batch.extents,
            std::min({budget.left_for(*state.layouts.of_volume()), gain, bytes}));
  return batch;
}

bool GarbageCollector::empty_segments(Urgency urgency) {
  const bool is_degraded = !has_full_width(metadata_, pool_);
  Batch batch;
  {
    const Metadata::Lock state = metadata_.lock();
    std::vector<SegmentUse> victims = state->usage.wasteful(kCandidates);
    if (Clock::now() >= next_sample_at_) {
      next_sample_at_ = Clock::now() + kSampleInterval;
      sample_ = std::exchange(next_sample_, {});
      for (const SegmentUse& use : victims) next_sample_[use.segment] = use.dead_bytes;
    }
    std::erase_if(victims, [&](const SegmentUse& use) {
      mutex_.assume_held();
      return !is_worth_it(*state, use, urgency, is_degraded);
    });
    std::uint64_t gain = 0;
    for (const SegmentUse& use : victims) gain += use.dead_bytes;
    if (urgency < Urgency::kLowOnSpace && gain < kLeastGainBytes) return false;
    batch = gather(*state, victims, urgency);
  }
  if (batch.victims.empty()) return false;

  const std::set<std::uint64_t> unreadable =
      relocator_.move_extents(std::move(batch.extents), batch.victims);
  const Metadata::Lock state = metadata_.lock();
  std::erase_if(unreadable_,
                [&](const auto& failed) { return !state->segments.find(failed.first); });
  for (const std::uint64_t segment : unreadable) {
    unreadable_[segment] = pool_.events().count(kReadabilityEvents);
  }
  return true;
}

/// A new checkpoint frees the log records, and an old checkpoint that may be much larger.
bool GarbageCollector::shrink_log() {
  std::uint64_t bytes = 0;
  for (const backend::Segment& segment : log_.segments()) bytes += segment.shard_bytes();
  const std::uint64_t image_bytes = metadata_.lock()->working_copy.database().used_bytes();
  if (bytes < image_bytes + image_bytes / 2 + kLeastLogGainBytes ||
      log_shrunk_at_record_ == log_.position().record) {
    return false;
  }
  committer_.checkpoint_if_possible();
  log_shrunk_at_record_ = log_.position().record;
  return true;
}

}  // namespace mendfs::fs
