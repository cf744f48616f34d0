#include "fs/tasks/garbage_collector.h"

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/commit/write_plan.h"
#include "fs/state/policy.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {
namespace {

using meta::Extent;
using meta::SegmentUse;

constexpr std::chrono::milliseconds kLookInterval(250);
constexpr std::chrono::seconds kQuietTime(3);
constexpr std::chrono::seconds kSampleInterval(10);
constexpr std::size_t kCandidates = 256;
constexpr std::size_t kMostTriesForAWriter = 5;

/// Unless space is short, less than this is not worth waking the disks for.
constexpr std::uint64_t kLeastGainBytes = 512 * kKiB;
constexpr std::uint64_t kLeastLogGainBytes = 256 * kKiB;

/// What is moved while disks are away may lack shards that its old segment would get back with
/// them. Only the want of space justifies a copy that one more loss would destroy.
bool may_move_into(const backend::Placement& placement, const codec::Planner& code,
                   GarbageCollector::Urgency urgency) {
  const WritePlan plan(placement, code);
  return plan.takes_writes && (plan.is_whole || plan.losses_survivable > 0 ||
                               urgency == GarbageCollector::Urgency::kOutOfSpace);
}

std::pair<std::uint64_t, std::uint64_t> state_of_faults(const Store& store, const State& state) {
  return {store.pool().generation(), state.catalogue.fault_generation()};
}

}  // namespace

GarbageCollector::GarbageCollector(Store& store) : store_(&store), defragmenter_(store) {
  store.room().set_reclaimer([this] {
    // A disk that drops out in mid-move is no reason to fail the writer: the next move goes round
    // it.
    for (std::size_t tries = 1;; ++tries) {
      try {
        return step(Urgency::kOutOfSpace);
      } catch (const Error& error) {
        if (error.code() != EIO || tries == kMostTriesForAWriter) throw;
      }
    }
  });
}

void GarbageCollector::start() {
  std::ignore = store_->room().figures();
  thread_.emplace("cleaner", [this](const std::stop_token&) { return tick(); });
}

Clock::duration GarbageCollector::tick() {
  if (!store_->is_writable()) return kLookInterval;
  Clock::duration pause{};
  const Failure failure = Failure::of([&] { pause = work(); });
  if (!failure) return pause;
  logging::warning("cannot clean: " + failure.message);
  return backoff_.note_failure();
}

Clock::duration GarbageCollector::work() {
  const Clock::time_point began = Clock::now();
  const FreeSpace::Figures room = store_->room().figures(meta::InodeId::kRoot, false);
  // Another program could soon fill tight disks, and leave only the ballast for what is buffered.
  const backend::Placement placement(store_->pool());
  const std::uint64_t safely_buffered =
      placement.has_ample_space()
          ? UINT64_MAX
          : std::max(kMiB, placement.ballast_cover(store_->volume_code()->layout()));
  Urgency urgency = Urgency::kBusy;
  std::uint64_t generation = 0;
  {
    const Metadata::Lock state = store_->lock();
    if (store_->committer().failure(state)) return kLookInterval;
    store_->committer().hurry_if_freeing(*state);
    if (state->buffers.active.data_bytes > safely_buffered) {
      store_->committer().hurry();
    }
    if (state->buffers.bytes() == 0 && began >= state->gc_hints.changed_at + kQuietTime) {
      urgency = Urgency::kIdle;
    }
    generation = state->gc_hints.generation;
  }
  const bool is_pressed = 4 * room.unused_bytes < room.reclaimable_bytes;
  const std::tuple situation(urgency, generation, store_->pool().generation());
  if (situation == idle_in_ && !is_pressed) return kLookInterval;

  const bool worked = (is_pressed && step(Urgency::kLowOnSpace)) || step(urgency);
  const Clock::duration took = Clock::now() - began;
  if (!worked) {
    idle_in_ = situation;
    return std::max<Clock::duration>(kLookInterval,
                                     std::min<Clock::duration>(20 * took, kQuietTime));
  }
  backoff_.reset();
  const bool gives_way = !is_pressed && store_->last_foreground_io() > began;
  return gives_way ? std::min<Clock::duration>(2 * took, kQuietTime) : Clock::duration::zero();
}

bool GarbageCollector::step(Urgency urgency) {
  const std::scoped_lock lock(mutex_);
  if (recount()) return true;
  if (!WritePlan(backend::Placement(store_->pool()), *store_->volume_code()).takes_writes) {
    return false;
  }
  const bool is_degraded = !store_->has_full_width();
  const bool is_at_leisure = urgency == Urgency::kIdle && !is_degraded;
  // Defragmenting makes dead bytes, so it goes first.
  return (is_at_leisure && defragmenter_.step()) || clean(urgency, is_degraded) ||
         (urgency != Urgency::kBusy && shrink_log());
}

bool GarbageCollector::recount() {
  const std::vector<std::uint64_t> segments = store_->lock()->usage.in_doubt(kCandidates);
  for (const std::uint64_t segment : segments) {
    const Metadata::Lock state = store_->lock();
    state->usage.recount(segment);
    ++state->gc_hints.generation;
  }
  return segments.size() == kCandidates;
}

bool GarbageCollector::is_worth_it(const State& state, const SegmentUse& use, Urgency urgency,
                                   bool is_degraded) const {
  if (const auto failed = unreadable_.find(use.segment);
      failed != unreadable_.end() && failed->second == state_of_faults(*store_, state)) {
    return false;
  }
  // A clone that is about to be committed would keep it anyway.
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
  const backend::Placement placement(store_->pool());
  MoveBudget room(*store_, state);
  Batch batch;
  std::uint64_t bytes = 0;
  std::uint64_t gain = 0;
  for (const SegmentUse& victim : victims) {
    if (bytes >= kMoveBytes || batch.extents.size() >= kMoveExtents) break;
    const std::vector<Extent> found =
        state.extents.in_segment(victim.segment, kMoveExtents - batch.extents.size());
    // Part of a segment frees nothing, so there must be room for all of it.
    const meta::InodeId owner = found.empty() ? meta::InodeId::kRoot : found.front().inode;
    const codec::Planner& code = *wanted_code(state, owner);
    const double freed_bytes =
        static_cast<double>(victim.live_bytes + victim.dead_bytes) *
        state.layouts.at(state.segments.layout_of(victim.segment).value())->layout().overhead();
    if (!may_move_into(placement, code, urgency) ||
        !room.claim(code, victim.live_bytes, freed_bytes)) {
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
            std::min({room.left_for(*state.layouts.of_volume()), gain, bytes}));
  return batch;
}

bool GarbageCollector::clean(Urgency urgency, bool is_degraded) {
  Batch batch;
  {
    const Metadata::Lock state = store_->lock();
    std::vector<SegmentUse> victims = state->usage.wasteful(kCandidates);
    if (Clock::now() >= next_sample_at_) {
      next_sample_at_ = Clock::now() + kSampleInterval;
      sample_ = std::exchange(next_sample_, {});
      for (const SegmentUse& use : victims) next_sample_[use.segment] = use.dead_bytes;
    }
    std::erase_if(victims, [&](const SegmentUse& use) {
      return !is_worth_it(*state, use, urgency, is_degraded);
    });
    std::uint64_t gain = 0;
    for (const SegmentUse& use : victims) gain += use.dead_bytes;
    if (urgency < Urgency::kLowOnSpace && gain < kLeastGainBytes) return false;
    batch = gather(*state, victims, urgency);
  }
  if (batch.victims.empty()) return false;

  const std::set<std::uint64_t> unreadable =
      move_extents(*store_, std::move(batch.extents), batch.victims);
  const Metadata::Lock state = store_->lock();
  std::erase_if(unreadable_,
                [&](const auto& failed) { return !state->segments.find(failed.first); });
  for (const std::uint64_t segment : unreadable) {
    unreadable_[segment] = state_of_faults(*store_, *state);
  }
  return true;
}

/// A checkpoint frees the log, and the checkpoint of a database that was once larger.
bool GarbageCollector::shrink_log() {
  backend::Log& log = store_->log();
  std::uint64_t bytes = 0;
  for (const backend::Segment& segment : log.segments()) bytes += segment.shard_bytes();
  const std::uint64_t image_bytes = store_->lock()->working_copy.database().used_bytes();
  if (bytes < image_bytes + image_bytes / 2 + kLeastLogGainBytes ||
      log_shrunk_at_record_ == log.position().record) {
    return false;
  }
  store_->committer().checkpoint_if_possible();
  log_shrunk_at_record_ = log.position().record;
  return true;
}

}  // namespace mendfs::fs
