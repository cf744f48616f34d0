#include "fs/tasks/salvager.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/state/disks.h"
#include "fs/tasks/damage.h"

namespace mendfs::fs {

/// Rows that fail their parity count as bad too: moving them would give them new checksums.
bool Salvager::is_intact_where_live(std::uint64_t number, const Progress& progress) {
  const MaintenanceLock held = relocator_.lock();
  const std::optional<backend::Segment> segment = relocator_.close(number);
  if (!segment) return false;
  backend::Verifier verifier(pool_, *segment);
  for (; !verifier.is_done(); verifier.step()) {
    if (!progress(0, 0)) return false;
  }
  const backend::Findings findings = verifier.finish();
  metadata_.lock()->catalogue.note_faults(*segment, findings.faults);
  if (findings.interrupted) throw Error(EIO, "reading it was interrupted");
  return findings.doubted_digests.empty() &&
         damage_from(metadata_, *segment, findings.losses).empty() &&
         damage_from(metadata_, *segment, doubted_rows(*segment, findings)).empty();
}

bool Salvager::salvage(std::uint64_t number, const Progress& progress) {
  if (!has_full_width(metadata_, pool_) || !is_intact_where_live(number, progress) ||
      !relocator_.evacuate(number, progress, Verified::kYes)) {
    return false;
  }
  logging::info(
      fmt::format("segment {} was beyond repair, and its files have been moved out whole", number));
  return true;
}

Outcome Salvager::step(const Step& step) {
  std::vector<std::uint64_t> numbers = metadata_.lock()->segments.damaged();
  std::ranges::copy(repairer_.beyond_repair(), std::back_inserter(numbers));
  if (numbers.empty()) {
    tried_.clear();
    return Outcome::idle(kFaultsChanged);
  }
  if (!has_full_width(metadata_, pool_)) return Outcome::idle(kDisksChanged | kFilesChanged);
  // The search starts after the last segment tried, so that one which throws blocks no other.
  std::ranges::sort(numbers);
  std::ranges::rotate(numbers, std::ranges::upper_bound(numbers, last_tried_));
  for (const std::uint64_t number : numbers) {
    const std::optional<std::uint64_t> live_bytes = metadata_.lock()->usage.live_bytes(number);
    if (!live_bytes) continue;
    const std::pair attempt(*live_bytes, pool_.generation());
    if (tried_.contains(number) && tried_[number] == attempt) continue;
    last_tried_ = number;
    salvage(number, step.progress);
    tried_[number] = attempt;
    return Outcome::worked();
  }
  return Outcome::idle(kFaultsChanged | kDisksChanged | kFilesChanged);
}

}  // namespace mendfs::fs
