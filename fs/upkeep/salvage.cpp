#include "fs/upkeep/salvage.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/events.h"
#include "fs/upkeep/damage.h"
#include "fs/upkeep/mover.h"

namespace mendfs::fs {
namespace {

/// Rows that fail their parity count as bad too: to move them would give them a fresh seal.
bool is_sound_where_live(Store& store, Repairer& repairer, std::uint64_t number,
                         const Progress& progress) {
  const auto turn = repairer.take_turn();
  store.committer().close_segment(number);
  const std::optional<backend::Segment> segment = store.find_segment(number);
  if (!segment) return false;
  backend::Verifier verifier(store.pool(), *segment);
  for (; !verifier.is_done(); verifier.step()) {
    if (!progress(0, 0)) return false;
  }
  const backend::Findings findings = verifier.finish();
  store.lock()->catalogue.note_faults(*segment, findings.faults);
  if (findings.interrupted) throw Error(EIO, "reading it was cut off");
  return findings.doubted_digests.empty() &&
         damage_from(store, *segment, findings.losses).empty() &&
         damage_from(store, *segment, doubted_rows(*segment, findings)).empty();
}

bool can_write_in_full(Store& store) {
  const std::size_t n = store.planner().layout().n();
  return backend::Placement(store.pool().disks()).writable_shards(n).count() == n;
}

}  // namespace

bool salvage(Store& store, Repairer& repairer, std::uint64_t number, const Progress& progress) {
  if (!can_write_in_full(store) || !is_sound_where_live(store, repairer, number, progress)) {
    return false;
  }
  while (store.find_segment(number)) {
    const std::vector<meta::Extent> extents =
        store.lock()->extents.in_segment(number, kMoveExtents);
    if (!progress(0, 0) ||
        !move_extents(store, each_byte_once(extents, kMoveBytes), {number}).empty()) {
      return false;
    }
  }
  events::info(
      fmt::format("segment {} was beyond repair, and its files have been moved out whole", number));
  return true;
}

void Salvager::consider(const std::vector<Need>& needs) {
  beyond_repair_.clear();
  for (const Need& need : needs) {
    if (!need.decodes || repairer_->is_hopeless(need)) beyond_repair_.push_back(need.segment);
  }
}

void Salvager::step(const Progress& progress) {
  std::vector<std::uint64_t> numbers = store_->lock()->segments.damaged();
  numbers.insert(numbers.end(), beyond_repair_.begin(), beyond_repair_.end());
  if (numbers.empty()) tried_.clear();
  if (numbers.empty() || !can_write_in_full(*store_)) return;
  for (const std::uint64_t number : numbers) {
    const std::optional<std::uint64_t> live_bytes = store_->lock()->usage.live_bytes(number);
    if (!live_bytes) continue;
    const std::pair situation(*live_bytes, store_->pool().generation());
    if (tried_.contains(number) && tried_[number] == situation) continue;
    if (!progress(0, 0) || Clock::now() < resume_at_) return;
    if (const Failure failure =
            Failure::of([&] { salvage(*store_, *repairer_, number, progress); })) {
      events::warning(
          fmt::format("cannot move the files out of segment {}: {}", number, failure.message));
      pause_after_failure_ = std::clamp<Clock::duration>(
          2 * pause_after_failure_, std::chrono::seconds(1), std::chrono::hours(1));
      resume_at_ = Clock::now() + pause_after_failure_;
      return;
    }
    tried_[number] = situation;
    pause_after_failure_ = {};
  }
}

}  // namespace mendfs::fs
