#include "fs/upkeep/upkeep.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/events.h"
#include "fs/upkeep/inventory.h"
#include "fs/upkeep/replace.h"

namespace mendfs::fs {
namespace {

constexpr std::chrono::milliseconds kTickInterval(250);
constexpr std::chrono::milliseconds kSettlingTime(700);
constexpr std::chrono::seconds kRetryPause(10);

}  // namespace

void Upkeep::start() {
  thread_.emplace("upkeep", [this](const std::stop_token& stop) { return tick(stop); });
}

void Upkeep::for_new_arrivals(std::map<backend::DiskId, std::uint64_t>& done,
                              const std::function<void(backend::DiskId)>& work) {
  for (const backend::DiskStatus& disk : store_->pool().disks()) {
    if (disk.state != backend::DiskState::kOnline ||
        std::exchange(done[disk.member.id], disk.arrivals) == disk.arrivals) {
      continue;
    }
    try {
      const auto turn = repairer_.take_turn();
      work(disk.member.id);
    } catch (const Error& error) {
      events::warning(fmt::format("cannot go through the files of disk {}: {}",
                                  disk.member.path.native(), error.what()));
    }
  }
}

Upkeep::Situation Upkeep::situation(const Survey& survey) const {
  const auto in_grace = std::ranges::count_if(survey.disks(), [&](const backend::DiskStatus& disk) {
    return survey.grace_left(disk) > Clock::duration::zero();
  });
  return {store_->lock()->catalogue.fault_generation(), store_->pool().generation(),
          static_cast<std::size_t>(in_grace)};
}

void Upkeep::repair(const Progress& progress) {
  const Clock::duration grace = store_->options().grace;
  const Situation now = situation(Survey(*store_, grace));
  if (now == repaired_for_ && (!retry_at_ || Clock::now() < *retry_at_)) return;
  // Shards that vanish may be the first sign of a disk being emptied, which is no place to rebuild.
  if (!start_at_) start_at_ = Clock::now() + kSettlingTime;
  if (Clock::now() < *start_at_) return;
  start_at_.reset();
  repaired_for_ = now;
  store_->note_paths();
  retry_at_ = Clock::now() + kRetryPause;

  const std::vector<Need> needs = Survey(*store_, grace).needs();
  const Failure failure = repairer_.repair_all(needs, grace, progress);
  if (!needs.empty()) store_->committer().commit();
  if (!needs.empty()) salvager_.consider(Survey(*store_, grace).needs());
  retire_replaced_disks(*store_, repairer_);
  if (failure) {
    events::warning(failure.message);
  } else {
    retry_at_.reset();
  }
}

Clock::duration Upkeep::tick(const std::stop_token& stop) {
  if (!store_->is_writable()) return kTickInterval;
  const Progress keep_going = [&](std::uint64_t, std::uint64_t) { return !stop.stop_requested(); };
  for_new_arrivals(inventoried_,
                   [&](backend::DiskId disk) { take_inventory(*store_, disk, keep_going); });
  if (store_->log().is_mendable()) store_->committer().hurry();
  repair(keep_going);
  salvager_.step(keep_going);
  if (stop.stop_requested()) return kTickInterval;
  if (!store_->log().is_mendable()) {
    for_new_arrivals(swept_, [&](backend::DiskId disk) { sweep_strays(*store_, disk); });
  }
  ballast_.keep();
  return std::min<Clock::duration>(scrubber_.step(), kTickInterval);
}

}  // namespace mendfs::fs
