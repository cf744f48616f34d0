#include "fs/tasks/shard_move.h"

#include <algorithm>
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

/// Under the local policy, a shard is rebuilt from within its own domain where that is possible.
std::vector<Pass> passes_of(const ShardMoves& planned, const backend::Pool& pool,
                            const Domains& domains) {
  if (pool.domain_policy() != backend::DomainPolicy::kLocal) return {{planned.moves}};
  const Segment& segment = planned.segment;
  const codec::IndexSet intact = segment.available(pool, ShardState::kIntact);

  std::map<std::optional<std::string>, Pass> passes;
  for (const backend::Move& move : planned.moves) {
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

ShardOutcome rebuild_shards(const backend::Pool& pool, const ShardMoves& planned,
                            const Domains& domains, std::uint64_t memory_bytes,
                            const std::function<bool(std::uint64_t)>& advance,
                            const UseObserver& note_use) {
  ShardOutcome result{std::vector<backend::Rebuilt>(planned.moves.size())};
  for (const Pass& pass : passes_of(planned, pool, domains)) {
    const auto observe = [&](const backend::Window& window) {
      for (std::size_t i = 0; note_use && i < planned.segment.shards.size(); ++i) {
        if (window.bytes_read_from(i) > 0) {
          note_use(planned.segment.shards[i].disk, DiskUse::kReading);
        }
      }
      for (std::size_t i = 0; note_use && i < pass.moves.size(); ++i) {
        note_use(pass.moves[i].to, DiskUse::kWriting);
      }
      return advance(pass.moves.size() * window.rows().count * kBlockBytes);
    };
    const backend::RebuildReport report =
        backend::rebuild(pool, planned.segment, pass.moves, observe, {pass.sources, memory_bytes});
    for (std::size_t i = 0; i < pass.moves.size(); ++i) {
      result.shards[std::ranges::find(planned.moves, pass.moves[i]) - planned.moves.begin()] =
          report.shards[i];
    }
    result.work += work_of(planned.segment, pass, report, domains);
    std::ranges::copy(report.faults, std::back_inserter(result.faults));
  }
  return result;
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

std::vector<ShardOutcome> write_shards(const backend::Pool& pool,
                                       std::span<const ShardMoves> segments,
                                       const Progress& progress, const UseObserver& note_use) {
  Domains domains;
  for (const backend::DiskStatus& disk : pool.disks()) domains[disk.member.id] = disk.member.domain;
  std::uint64_t total = 0;
  for (const ShardMoves& planned : segments) total += planned.bytes();

  Mutex mutex;
  std::uint64_t done = 0;
  const auto advance = [&](std::uint64_t bytes) {
    const MutexLock lock(mutex);
    return progress(done += bytes, total);
  };
  std::vector<ShardOutcome> outcomes(segments.size());
  std::vector<Failure> failures(segments.size());
  const auto work_on = [&](std::size_t i) {
    failures[i] = Failure::of([&] {
      outcomes[i] = rebuild_shards(pool, segments[i], domains,
                                   kRebuildMemoryBytes / segments.size(), advance, note_use);
    });
  };
  {
    std::vector<Thread> threads;
    for (std::size_t i = 1; i < segments.size(); ++i) {
      threads.emplace_back("rebuild", [&, i] { work_on(i); });
    }
    if (!segments.empty()) work_on(0);
  }
  for (const Failure& failure : failures) failure.throw_if_failed();
  return outcomes;
}

Superseded record_moves(State& state, const backend::Pool& pool, const ShardMoves& planned,
                        const ShardOutcome& outcome) {
  Superseded old{planned.segment};
  const std::uint64_t number = planned.segment.id.number;
  const bool dropped = !state.catalogue.find(number);
  state.catalogue.note_faults(planned.segment, outcome.faults);
  for (std::size_t i = 0; i < planned.moves.size(); ++i) {
    const auto& [index, to, accept_gaps] = planned.moves[i];
    const backend::Shard& before = planned.segment.shards[index];
    const auto& [failure, has_gaps] = outcome.shards[i];
    if (failure) continue;
    if (dropped) {
      state.catalogue.note_unused(planned.segment, index, to);
      old.segment.shards[index].disk = to;
      old.shards.set(index);
      continue;
    }
    // A file that was only patched in place keeps any wrong blocks that it had.
    if (has_gaps && before.disk == to && before.state == ShardState::kWrong) continue;
    state.catalogue.set_shard(number, index, to,
                              has_gaps ? ShardState::kCorrupt : ShardState::kIntact);
    old.shards[index] =
        before.disk != to && !has_gaps && pool.state_of(before.disk) == backend::DiskState::kOnline;
  }
  return old;
}

}  // namespace mendfs::fs
