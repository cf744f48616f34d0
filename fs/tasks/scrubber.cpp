#include "fs/tasks/scrubber.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/state/wall_clock.h"
#include "fs/tasks/damage.h"

namespace mendfs::fs {
namespace {

using backend::Segment;

/// While programs use the disks, a step reads this much of each shard: about as long as a seek.
constexpr std::uint64_t kBusyShardBytes = 340 * kKiB;

bool is_data(const Segment& segment) { return segment.id.kind == backend::SegmentKind::kData; }

}  // namespace

void repair_labels(const backend::Pool& pool) {
  const auto repair_label = [](backend::Disk& disk) { disk.check_label(true); };
  for (const backend::DiskStatus& disk : pool.disks()) {
    if (disk.state != backend::DiskState::kOnline) continue;
    // An I/O error on a label is left for the disk's health probe to find.
    std::ignore = pool.submit(disk.member.id, backend::IoClass::kBackground, repair_label).wait();
  }
}

void note_log_scrubbed(Metadata& metadata) {
  const Metadata::Lock state = metadata.lock();
  meta::VolumeRow volume = state->settings.volume();
  volume.log_scrubbed_at = wall_clock().seconds;
  state->settings.put(volume);
}

bool Scrubber::is_due(std::int64_t scrubbed_at) const {
  const std::int64_t now = wall_clock().seconds;
  return scrubbed_at > now || scrubbed_at <= now - options_->scrub_interval.count();
}

void Scrubber::pick_next() {
  if (in_log_ && log_queue_.empty()) conclude_log();
  if (!in_log_) {
    const Metadata::Lock state = metadata_.lock();
    const std::int64_t log_scrubbed_at = state->settings.volume().log_scrubbed_at;
    const std::int64_t now = wall_clock().seconds;
    const std::optional<meta::ScrubMark> data = state->segments.next_to_scrub(now);
    // A segment that was begun is finished, even if the interval has grown since.
    const bool data_is_due = data && (data->row > 0 || is_due(data->scrubbed_at));
    if (data_is_due && (data->scrubbed_at <= log_scrubbed_at || !is_due(log_scrubbed_at))) {
      try {
        verifier_.emplace(pool_, state->catalogue.find(data->segment).value(), data->row);
        from_first_row_ = data->row == 0;
        repairs_at_start_ = repairer_.totals().shards;
      } catch (const Error&) {
        // One corrupt catalogue row must not stop all scrubbing.
        state->catalogue.set_damaged(data->segment, true);
        state->segments.set_scrubbed(data->segment, now);
      }
      return;
    }
    if (!is_due(log_scrubbed_at)) return;
    in_log_ = true;
    std::ranges::copy(log_.segments(), std::back_inserter(log_queue_));
  }
  if (log_queue_.empty()) return;
  verifier_.emplace(pool_, std::move(log_queue_.front()));
  log_queue_.pop_front();
}

bool Scrubber::still_applies() const {
  const Segment& seen = verifier_->segment();
  if (!is_data(seen)) {
    return std::ranges::count(log_.segments(), seen.id, &Segment::id) > 0;
  }
  // The findings are stale if shards have been repaired or moved since the verification began.
  const std::optional<Segment> now = metadata_.find_segment(seen.id.number);
  return repairer_.totals().shards == repairs_at_start_ && now && now->disks() == seen.disks();
}

void Scrubber::note_progress() {
  const Segment& segment = verifier_->segment();
  const backend::Findings& findings = verifier_->findings();
  // A restart resumes from the saved row, so never save one that is past an unrecorded fault.
  if (is_data(segment) && findings.faults.empty() && !findings.is_beyond_repair() &&
      !findings.interrupted) {
    metadata_.lock()->segments.set_scrub_row(segment.id.number, verifier_->next_row());
  }
}

void Scrubber::conclude() {
  const Segment& segment = verifier_->segment();
  const backend::Findings findings = verifier_->finish();
  faults_found_ += findings.faults.size();
  for (const backend::ShardFault& fault : findings.faults) {
    if (segment.shards[fault.shard].state != fault.state) {
      logging::warning(fmt::format(
          "scrub: {} is {}", backend::ShardName{segment.id, fault.shard}.path(), name_of(fault)));
    }
  }
  if (is_data(segment)) {
    record_findings(metadata_, pool_, segment, findings, from_first_row_);
    if (!findings.is_beyond_repair()) repairer_.reconsider(segment.id.number);
    const Metadata::Lock state = metadata_.lock();
    if (findings.interrupted) {
      state->segments.set_scrub_row(segment.id.number, 0);
    } else {
      state->segments.set_scrubbed(segment.id.number, wall_clock().seconds);
    }
  } else {
    log_.note_findings(segment.id, findings);
  }
}

void Scrubber::conclude_log() {
  repair_labels(pool_);
  note_log_scrubbed(metadata_);
  in_log_ = false;
}

Clock::time_point Scrubber::next_due() const {
  // Bounds the sleep, because the wall clock may be changed meanwhile.
  constexpr std::chrono::minutes kLongestSleep(10);
  const Metadata::Lock state = metadata_.lock();
  const std::int64_t now = wall_clock().seconds;
  std::int64_t oldest = std::min(now, state->settings.volume().log_scrubbed_at);
  if (const auto data = state->segments.next_to_scrub(now)) {
    oldest = std::min(oldest, data->scrubbed_at);
  }
  const std::chrono::seconds age(now - std::max<std::int64_t>(oldest, 0));
  return Clock::now() + std::clamp<std::chrono::seconds>(options_->scrub_interval - age,
                                                         std::chrono::seconds(1), kLongestSleep);
}

Outcome Scrubber::step(const Step& step) {
  if (options_->scrub_interval == std::chrono::seconds::zero()) {
    return Outcome::idle(kSettingsChanged);
  }
  const MaintenanceLock held = relocator_.lock();
  if (verifier_ && !still_applies()) verifier_.reset();
  if (!verifier_) pick_next();
  running_ = verifier_.has_value();
  if (!verifier_) return Outcome::idle(kSettingsChanged, next_due());

  const std::uint64_t limit = std::min(
      step.bytes_per_second == 0 ? UINT64_MAX : step.bytes_per_second / 4,
      step.is_foreground_busy ? verifier_->segment().shards.size() * kBusyShardBytes : UINT64_MAX);
  const std::uint64_t bytes = verifier_->is_done() ? 0 : verifier_->step(limit);
  bytes_verified_ += bytes;
  if (verifier_->is_done()) {
    if (still_applies()) conclude();
    verifier_.reset();
  } else {
    note_progress();
  }
  return Outcome::worked(bytes);
}

}  // namespace mendfs::fs
