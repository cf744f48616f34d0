#include "fs/upkeep/repairer.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/events.h"
#include "backend/base/text.h"
#include "fs/upkeep/damage.h"

namespace mendfs::fs {
namespace {

using backend::kBlockBytes;
using backend::Segment;
using backend::ShardState;

bool is_beyond_repair(const backend::Rebuilt& shard) {
  return shard.failure.code == EBADMSG || (shard.has_gaps && shard.failure.code != ECANCELED);
}

void remove_shard(const backend::Pool& pool, backend::DiskId disk, const backend::ShardName& name) {
  const auto remove = [path = name.path()](backend::Disk& on) { on.remove(path); };
  // If this fails, it is a stray.
  std::ignore = pool.submit(disk, backend::Lane::kUpkeep, remove).wait();
}

/// Finds out just what is wrong with a segment, or that nothing is any more.
void reassess(Store& store, std::uint64_t number, const Progress& progress) {
  std::optional<Segment> segment = store.find_segment(number);
  if (!segment) return;
  backend::Verifier verifier(store.pool(), std::move(*segment));
  for (; !verifier.is_done(); verifier.step()) {
    if (!progress(0, 0)) return;
  }
  record_findings(store, verifier.segment(), verifier.finish(), true);
}

}  // namespace

RepairTotals Repairer::totals() const {
  const std::scoped_lock lock(mutex_);
  return totals_;
}

void Repairer::reconsider(std::uint64_t number) {
  std::unique_lock lock(mutex_);
  if (hopeless_.erase(number) == 0) return;
  lock.unlock();
  store_->lock()->catalogue.note_news();
}

bool Repairer::is_hopeless(const Need& need) const {
  const std::scoped_lock lock(mutex_);
  const auto known = hopeless_.find(need.segment);
  return known != hopeless_.end() && known->second == need;
}

backend::RebuildReport Repairer::rebuild(const Segment& segment, const Need& need,
                                         const Progress& progress) {
  const std::uint64_t shards = need.moves.size();
  const auto observe = [&](backend::Rows rows) {
    {
      const std::scoped_lock lock(mutex_);
      totals_.segment_bytes += shards * rows.count * kBlockBytes;
    }
    return progress(shards * rows.end() * kBlockBytes, shards * need.shard_bytes);
  };
  return backend::rebuild(store_->pool(), segment, need.moves, observe);
}

void Repairer::record(const Segment& segment, const Need& need,
                      const backend::RebuildReport& report) {
  std::vector<std::pair<backend::DiskId, std::size_t>> superseded;
  std::uint64_t mended = 0;
  {
    const Metadata::Lock state = store_->lock();
    const bool dropped = !state->catalogue.find(need.segment);
    state->catalogue.note_faults(segment, report.faults);
    for (std::size_t i = 0; i < need.moves.size(); ++i) {
      const backend::Move& move = need.moves[i];
      const backend::DiskId from = segment.shards[move.shard].disk;
      if (report.shards[i].failure) continue;
      if (dropped) {
        superseded.emplace_back(move.to, move.shard);
        continue;
      }
      const bool has_gaps = report.shards[i].has_gaps;
      // A file that was only filled in keeps whatever wrong blocks it had.
      if (has_gaps && from == move.to && need.states[move.shard] == ShardState::kWrong) continue;
      state->catalogue.set_shard(need.segment, move.shard, move.to,
                                 has_gaps ? ShardState::kRotten : ShardState::kSound);
      mended += has_gaps ? 0 : 1;
      if (from != move.to && !has_gaps &&
          store_->pool().state_of(from) == backend::DiskState::kOnline) {
        superseded.emplace_back(from, move.shard);
      }
    }
  }
  {
    const std::scoped_lock lock(mutex_);
    const std::uint64_t shard_bytes = segment.rows * kBlockBytes;
    totals_.shards += mended;
    totals_.rebuilt_bytes += mended * shard_bytes;
    totals_.read_bytes += mended > 0 ? report.bytes_read : 0;
    totals_.reed_solomon_bytes += mended > 0 ? segment.layout().k() * shard_bytes : 0;
    totals_.pass_bytes += std::exchange(totals_.segment_bytes, 0);
  }
  if (superseded.empty()) return;
  store_->committer().commit();
  for (const auto& [disk, index] : superseded) {
    remove_shard(store_->pool(), disk, {segment.id, index});
  }
}

Failure Repairer::repair(std::uint64_t number, Clock::duration grace, const Progress& progress) {
  store_->expect_writable();
  const auto turn = take_turn();
  store_->committer().close_segment(number);
  const std::optional<Segment> segment = store_->find_segment(number);
  const Survey survey(*store_, grace);
  const Need need = segment ? survey.assess(*segment) : Need{};
  if (need.moves.empty()) return {};

  const backend::RebuildReport report = rebuild(*segment, need, progress);
  record(*segment, need, report);

  const bool stuck = std::ranges::any_of(report.shards, is_beyond_repair);
  if (stuck || std::ranges::count(store_->lock()->segments.damaged(), number) > 0) {
    const std::optional<Segment> left = store_->find_segment(number);
    reassess(*store_, number, progress);
    // If that has condemned another shard, the need differs from this one, and is tried again.
    if (stuck && left) {
      Need still = survey.assess(*left);
      const std::scoped_lock lock(mutex_);
      hopeless_[number] = std::move(still);
    }
  }
  if (!store_->find_segment(number)) return {};
  for (const backend::Rebuilt& shard : report.shards) {
    if (!shard.failure) continue;
    const char* const remedy =
        shard.failure.code == ENODATA
            ? "; bring back its disk, or give those blocks up with `mendfs scrub`"
            : "";
    return {shard.failure.code, fmt::format("cannot rebuild a shard of segment {}: {}{}", number,
                                            shard.failure.message, remedy)};
  }
  return {};
}

Failure Repairer::repair_all(const std::vector<Need>& needs, Clock::duration grace,
                             const Progress& progress) {
  std::uint64_t total = 0;
  for (const Need& need : needs) total += need.moves.size() * need.shard_bytes;
  if (total == 0) return {};
  const RepairTotals before = totals();

  Failure last_failure;
  std::uint64_t done = 0;
  const std::uint64_t generation = store_->pool().generation();
  for (const Need& need : needs) {
    if (need.moves.empty() || is_hopeless(need)) continue;
    if (!progress(done, total) || store_->pool().generation() != generation) break;
    const Failure failure = repair(need.segment, grace, [&](std::uint64_t part, std::uint64_t) {
      return progress(std::min(done + part, total), total);
    });
    if (failure && failure.code != ECANCELED) last_failure = failure;
    done += need.moves.size() * need.shard_bytes;
  }

  const RepairTotals after = totals();
  if (after.shards > before.shards) {
    events::info(fmt::format("rebuilt {} ({}), reading {}",
                             counted(after.shards - before.shards, "shard"),
                             size_text(after.rebuilt_bytes - before.rebuilt_bytes),
                             size_text(after.read_bytes - before.read_bytes)));
  }
  const std::scoped_lock lock(mutex_);
  totals_.pass_bytes = 0;
  return last_failure;
}

}  // namespace mendfs::fs
