#include "fs/tasks/salvage.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/tasks/damage.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {
namespace {

/// Rows that fail their parity count as bad too: to move them would give them a fresh seal.
bool is_intact_where_live(Store& store, Repairer& repairer, std::uint64_t number,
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

}  // namespace

bool salvage(Store& store, Repairer& repairer, std::uint64_t number, const Progress& progress) {
  if (!store.has_full_width() || !is_intact_where_live(store, repairer, number, progress) ||
      !evacuate(store, number, progress, Verified::kYes)) {
    return false;
  }
  logging::info(
      fmt::format("segment {} was beyond repair, and its files have been moved out whole", number));
  return true;
}

void Salvager::step(const Progress& progress) {
  std::vector<std::uint64_t> numbers = store_->lock()->segments.damaged();
  numbers.insert(numbers.end(), beyond_repair_.begin(), beyond_repair_.end());
  if (numbers.empty()) tried_.clear();
  if (numbers.empty() || !store_->has_full_width()) return;
  for (const std::uint64_t number : numbers) {
    const std::optional<std::uint64_t> live_bytes = store_->lock()->usage.live_bytes(number);
    if (!live_bytes) continue;
    const std::pair situation(*live_bytes, store_->pool().generation());
    if (tried_.contains(number) && tried_[number] == situation) continue;
    if (!progress(0, 0) || backoff_.is_pausing()) return;
    if (const Failure failure =
            Failure::of([&] { salvage(*store_, *repairer_, number, progress); })) {
      logging::warning(
          fmt::format("cannot move the files out of segment {}: {}", number, failure.message));
      backoff_.note_failure();
      return;
    }
    tried_[number] = situation;
    backoff_.reset();
  }
}

}  // namespace mendfs::fs
