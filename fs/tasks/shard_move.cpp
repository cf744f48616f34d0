#include "fs/tasks/shard_move.h"

#include <algorithm>
#include <future>
#include <map>

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::kBlockBytes;
using backend::Segment;
using backend::ShardState;

constexpr std::uint64_t kRebuildMemoryBytes = 64 * kMiB;

using Domains = std::map<DiskId, std::string>;

/// Moves that are made in one pass over a segment.
struct Pass {
  std::vector<backend::Move> moves;
  codec::IndexSet sources = ~codec::IndexSet();
};

/// Under the local policy, each domain mends by itself whatever it can.
std::vector<Pass> passes_of(const ShardTask& task, const backend::Pool& pool,
                            const Domains& domains) {
  if (pool.domain_policy() != backend::DomainPolicy::kLocal) return {{task.moves}};
  const Segment& segment = task.segment;
  const codec::IndexSet intact = segment.available(pool, ShardState::kIntact);

  std::map<std::optional<std::string>, Pass> passes;
  for (const backend::Move& move : task.moves) {
    const std::string& domain = domains.at(move.to);
    codec::IndexSet near;
    for (std::size_t i = 0; i < segment.shards.size(); ++i) {
      const auto holder = domains.find(segment.shards[i].disk);
      near[i] = holder != domains.end() && holder->second == domain;
    }
    const bool is_local =
        !domain.empty() && segment.planner->derivable(near & intact).shards[move.shard];
    Pass& pass = passes[is_local ? std::optional(domain) : std::nullopt];
    pass.moves.push_back(move);
    if (is_local) pass.sources = near;
  }
  std::vector<Pass> all;
  for (auto& [domain, pass] : passes) all.push_back(std::move(pass));
  return all;
}

ShardWork work_of(const Segment& segment, const Pass& pass, const backend::RebuildReport& report,
                  const Domains& domains) {
  ShardWork work;
  work.shards = std::ranges::count_if(report.shards, [](const backend::Rebuilt& shard) {
    return !shard.failure && !shard.has_gaps;
  });
  if (work.shards == 0) return work;
  work.rebuilt_bytes = work.shards * segment.rows * kBlockBytes;
  work.reed_solomon_bytes = segment.layout().k() * segment.rows * kBlockBytes;
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    if (report.bytes_read[i] == 0) continue;
    const auto is_elsewhere = [&](const backend::Move& move) {
      return domains.at(move.to) != domains.at(segment.shards[i].disk);
    };
    work.read_bytes += report.bytes_read[i];
    if (std::ranges::any_of(pass.moves, is_elsewhere)) work.crossed_bytes += report.bytes_read[i];
  }
  return work;
}

struct MoveResult {
  ShardOutcome outcome;
  std::vector<backend::ShardFault> faults;
};

MoveResult rebuild_shards(const backend::Pool& pool, const ShardTask& task, const Domains& domains,
                          std::uint64_t memory_bytes,
                          const std::function<bool(std::uint64_t)>& advance,
                          const UseObserver& note_use) {
  MoveResult result{{std::vector<backend::Rebuilt>(task.moves.size())}};
  for (const Pass& pass : passes_of(task, pool, domains)) {
    const auto observe = [&](const backend::Window& window) {
      for (std::size_t i = 0; note_use && i < task.segment.shards.size(); ++i) {
        if (window.bytes_read_from(i) > 0) note_use(task.segment.shards[i].disk, DiskUse::kReading);
      }
      for (std::size_t i = 0; note_use && i < pass.moves.size(); ++i) {
        note_use(pass.moves[i].to, DiskUse::kWriting);
      }
      return advance(pass.moves.size() * window.rows().count * kBlockBytes);
    };
    const backend::RebuildReport report =
        backend::rebuild(pool, task.segment, pass.moves, observe, {pass.sources, memory_bytes});
    for (std::size_t i = 0; i < pass.moves.size(); ++i) {
      result.outcome.shards[std::ranges::find(task.moves, pass.moves[i]) - task.moves.begin()] =
          report.shards[i];
    }
    result.outcome.work += work_of(task.segment, pass, report, domains);
    std::ranges::copy(report.faults, std::back_inserter(result.faults));
  }
  return result;
}

/// Files to delete: these shards of a segment, on the disks that it names.
struct Superseded {
  Segment segment;
  codec::IndexSet shards;
};

Superseded record_result(Store& store, const ShardTask& task, const MoveResult& result) {
  Superseded old{task.segment};
  const std::uint64_t number = task.segment.id.number;
  const Metadata::Lock state = store.lock();
  const bool dropped = !state->catalogue.find(number);
  state->catalogue.note_faults(task.segment, result.faults);
  for (std::size_t i = 0; i < task.moves.size(); ++i) {
    const auto& [index, to, accept_gaps] = task.moves[i];
    const backend::Shard& before = task.segment.shards[index];
    const auto& [failure, has_gaps] = result.outcome.shards[i];
    if (failure) continue;
    if (dropped) {
      state->catalogue.note_unused(task.segment, index, to);
      old.segment.shards[index].disk = to;
      old.shards.set(index);
      continue;
    }
    // A file that was only filled in keeps whatever wrong blocks it had.
    if (has_gaps && before.disk == to && before.state == ShardState::kWrong) continue;
    state->catalogue.set_shard(number, index, to,
                               has_gaps ? ShardState::kCorrupt : ShardState::kIntact);
    old.shards[index] = before.disk != to && !has_gaps &&
                        store.pool().state_of(before.disk) == backend::DiskState::kOnline;
  }
  return old;
}

/// A crash may leave a finished shard on a disk where no record has it. So each is first recorded
/// as unused there, until the move is. If that cannot be committed, such a file would be set aside.
void announce_moves(Store& store, std::span<const ShardTask> tasks) {
  bool any = false;
  for (const ShardTask& task : tasks) {
    for (const backend::Move& move : task.moves) {
      if (move.to == task.segment.shards[move.shard].disk) continue;
      store.lock()->catalogue.note_unused(task.segment, move.shard, move.to);
      any = true;
    }
  }
  if (any) std::ignore = Failure::of([&] { store.committer().commit(); });
}

}  // namespace

ShardWork& ShardWork::operator+=(const ShardWork& more) {
  shards += more.shards;
  rebuilt_bytes += more.rebuilt_bytes;
  read_bytes += more.read_bytes;
  reed_solomon_bytes += more.reed_solomon_bytes;
  crossed_bytes += more.crossed_bytes;
  return *this;
}

ShardWork ShardWork::since(const ShardWork& before) const {
  return {shards - before.shards, rebuilt_bytes - before.rebuilt_bytes,
          read_bytes - before.read_bytes, reed_solomon_bytes - before.reed_solomon_bytes,
          crossed_bytes - before.crossed_bytes};
}

// A local repair keeps about four disks busy.
std::size_t segments_at_once(const Store& store) {
  return std::clamp<std::size_t>(store.pool().disks().size() / 3, 1, 12);
}

std::vector<ShardOutcome> move_shards(Store& store, std::span<const ShardTask> tasks,
                                      const Progress& progress, const UseObserver& note_use) {
  const auto halving = store.committer().halve_buffer();
  announce_moves(store, tasks);
  Domains domains;
  for (const backend::DiskStatus& disk : store.pool().disks()) {
    domains[disk.member.id] = disk.member.domain;
  }
  std::uint64_t total = 0;
  for (const ShardTask& task : tasks) total += task.bytes();

  std::mutex mutex;
  std::uint64_t done = 0;
  const auto advance = [&](std::uint64_t bytes) {
    const std::scoped_lock lock(mutex);
    return progress(done += bytes, total);
  };
  std::vector<std::future<MoveResult>> results;
  for (const ShardTask& task : tasks) {
    results.push_back(std::async(results.empty() ? std::launch::deferred : std::launch::async, [&] {
      return rebuild_shards(store.pool(), task, domains, kRebuildMemoryBytes / tasks.size(),
                            advance, note_use);
    }));
  }

  std::vector<ShardOutcome> outcomes;
  std::vector<Superseded> superseded;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    const MoveResult result = results[i].get();
    Superseded old = record_result(store, tasks[i], result);
    if (old.shards.any()) superseded.push_back(std::move(old));
    outcomes.push_back(result.outcome);
  }
  if (!superseded.empty()) store.committer().commit();
  for (const auto& [segment, shards] : superseded) {
    // Their rows are durable, and so is a copy of each that matched its digest.
    backend::remove_shards(store.pool(), segment, shards,
                           store.deletable_bytes(segment.id.epoch_id, segment.shard_bytes()));
  }
  return outcomes;
}

}  // namespace mendfs::fs
