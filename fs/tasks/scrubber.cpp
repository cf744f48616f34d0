#include "fs/tasks/scrubber.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/state/wall_clock.h"
#include "fs/tasks/damage.h"

namespace mendfs::fs {
namespace {

using backend::Segment;

constexpr std::chrono::seconds kIdlePause(1);

// While files are being read or written, the scrubber takes a 25th of the time, in short turns. A
// read that meets one waits for up to a seek, so few reads may meet one.
constexpr std::chrono::milliseconds kForegroundMemory(250);
constexpr int kRestPerWork = 24;
/// A turn that met a disk spinning up, or hanging, earns no more than this.
constexpr std::chrono::seconds kLongestRest(2);
constexpr std::uint64_t kBusyShardBytes = 340 * kKiB;

bool is_data(const Segment& segment) { return segment.id.kind == backend::SegmentKind::kData; }

}  // namespace

void repair_labels(Store& store) {
  const auto repair_label = [](backend::Disk& disk) { disk.check_label(true); };
  for (const backend::DiskStatus& disk : store.pool().disks()) {
    if (disk.state != backend::DiskState::kOnline) continue;
    // A label that cannot be read or written is the disk's own probe's to judge.
    std::ignore =
        store.pool().submit(disk.member.id, backend::IoClass::kBackground, repair_label).wait();
  }
}

void note_log_scrubbed(Store& store) {
  const Metadata::Lock state = store.lock();
  meta::VolumeRow volume = state->settings.volume();
  volume.log_scrubbed_at = wall_clock().seconds;
  state->settings.put(volume);
}

bool Scrubber::is_due(std::int64_t scrubbed_at) const {
  const std::int64_t now = wall_clock().seconds;
  return scrubbed_at > now || scrubbed_at <= now - store_->options().scrub_interval.count();
}

void Scrubber::pick_next() {
  if (in_log_ && log_queue_.empty()) conclude_log();
  if (!in_log_) {
    const Metadata::Lock state = store_->lock();
    const std::int64_t log_scrubbed_at = state->settings.volume().log_scrubbed_at;
    const std::int64_t now = wall_clock().seconds;
    const std::optional<meta::ScrubMark> data = state->segments.next_to_scrub(now);
    // One that was begun is finished, even if the interval has grown since.
    const bool data_is_due = data && (data->row > 0 || is_due(data->scrubbed_at));
    if (data_is_due && (data->scrubbed_at <= log_scrubbed_at || !is_due(log_scrubbed_at))) {
      try {
        verifier_.emplace(store_->pool(), state->catalogue.find(data->segment).value(), data->row);
        from_first_row_ = data->row == 0;
        repairs_at_start_ = repairer_->totals().shards;
      } catch (const Error&) {
        // One senseless record must not stop all scrubbing.
        state->segments.set_damaged(data->segment, true);
        state->segments.set_scrubbed(data->segment, now);
      }
      return;
    }
    if (!is_due(log_scrubbed_at)) return;
    in_log_ = true;
    std::ranges::copy(store_->log().segments(), std::back_inserter(log_queue_));
  }
  if (log_queue_.empty()) return;
  verifier_.emplace(store_->pool(), std::move(log_queue_.front()));
  log_queue_.pop_front();
}

bool Scrubber::still_applies() const {
  const Segment& seen = verifier_->segment();
  if (!is_data(seen)) {
    return std::ranges::count(store_->log().segments(), seen.id, &Segment::id) > 0;
  }
  // What it has found may have been mended since, or moved.
  const std::optional<Segment> now = store_->find_segment(seen.id.number);
  return repairer_->totals().shards == repairs_at_start_ && now && now->disks() == seen.disks();
}

void Scrubber::note_progress() {
  const Segment& segment = verifier_->segment();
  const backend::Findings& findings = verifier_->findings();
  // A restart goes on from here, so the place is kept only as far as nothing would be forgotten.
  if (is_data(segment) && findings.faults.empty() && !findings.is_beyond_repair() &&
      !findings.interrupted) {
    store_->lock()->segments.set_scrub_row(segment.id.number, verifier_->next_row());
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
    record_findings(*store_, segment, findings, from_first_row_);
    if (!findings.is_beyond_repair()) repairer_->reconsider(segment.id.number);
    const Metadata::Lock state = store_->lock();
    if (findings.interrupted) {
      state->segments.set_scrub_row(segment.id.number, 0);
    } else {
      state->segments.set_scrubbed(segment.id.number, wall_clock().seconds);
    }
  } else {
    store_->log().note_findings(segment.id, findings);
  }
}

void Scrubber::conclude_log() {
  repair_labels(*store_);
  note_log_scrubbed(*store_);
  in_log_ = false;
}

Clock::duration Scrubber::step() {
  const Options& options = store_->options();
  if (options.scrub_interval == std::chrono::seconds::zero() || pace_.is_paused) return kIdlePause;
  const Clock::time_point began = Clock::now();
  const std::uint64_t rate = pace_.bytes_per_second;
  if (std::exchange(rate_of_last_step_, rate) == rate && began < next_step_at_) {
    return next_step_at_ - began;
  }

  const auto turn = repairer_->take_turn();
  if (verifier_ && !still_applies()) verifier_.reset();
  if (!verifier_) pick_next();
  running_ = verifier_.has_value();
  if (!verifier_) return kIdlePause;

  const bool busy = store_->last_foreground_io() + kForegroundMemory > began;
  const std::uint64_t limit =
      std::min(rate == 0 ? UINT64_MAX : rate / 4,
               busy ? verifier_->segment().shards.size() * kBusyShardBytes : UINT64_MAX);
  const std::uint64_t bytes = verifier_->is_done() ? 0 : verifier_->step(limit);
  bytes_verified_ += bytes;
  if (verifier_->is_done()) {
    if (still_applies()) conclude();
    verifier_.reset();
  } else {
    note_progress();
  }

  const Clock::time_point ended = Clock::now();
  const std::chrono::microseconds by_rate(rate == 0 ? 0 : bytes * 1'000'000 / rate);
  const auto rest = std::min<Clock::duration>(kRestPerWork * (ended - began), kLongestRest);
  next_step_at_ = std::max(began + by_rate, busy ? ended + rest : ended);
  return next_step_at_ - ended;
}

}  // namespace mendfs::fs
