#include "backend/segment/recovery_set.h"

#include <algorithm>

namespace mendfs::backend {
namespace {

/// Limits the recovery sets that are compared, since each costs a search until it is cached.
constexpr std::size_t kMostSets = 8;

/// Longer than a healthy spinning disk keeps a short queue waiting.
constexpr std::chrono::milliseconds kLongWait(100);

/// Smaller differences in latency are normal between disks of one enclosure.
constexpr std::chrono::milliseconds kSmallLatencyGap(5);
constexpr int kSlowFactor = 4;
/// More than a seek.
constexpr std::chrono::milliseconds kLargeLatencyGap(20);

struct RecoverySet {
  codec::IndexSet shards;
  /// The worst load among the set's disks, since decoding waits for all of them.
  Load load;
  /// The shards whose expected wait exceeds hedge_delay().
  codec::IndexSet stalled;

  [[nodiscard]] std::int64_t reads() const { return static_cast<std::int64_t>(shards.count()); }
};

std::optional<RecoverySet> cheapest_set(const Pool& pool, const Segment& segment,
                                        const codec::Selection& wanted,
                                        const codec::IndexSet& available, IoClass io_class) {
  const auto plan = segment.planner->plan(wanted, available);
  if (!plan) return std::nullopt;
  RecoverySet candidate{codec::set_of(plan->reads)};
  for (const std::size_t shard : plan->reads) {
    const Load load = pool.load_of(segment.shards[shard].disk, io_class);
    candidate.stalled[shard] = load.wait > hedge_delay(io_class);
    candidate.load = {std::max(candidate.load.jobs, load.jobs),
                      std::max(candidate.load.wait, load.wait),
                      std::max(candidate.load.latency, load.latency)};
  }
  return candidate;
}

bool is_much_slower(Clock::duration latency, Clock::duration other) {
  return latency > kSlowFactor * other && latency > other + kSmallLatencyGap;
}

// Looks for a set on disks of much lower latency. It may be larger only for a foreground read,
// which has a caller waiting; a repair always reads the fewest shards.
std::optional<RecoverySet> lower_latency_set(const Pool& pool, const Segment& segment,
                                             const codec::Selection& wanted,
                                             codec::IndexSet& available,
                                             const RecoverySet& candidate, IoClass io_class) {
  if (candidate.load.latency <= kSmallLatencyGap) return std::nullopt;
  codec::IndexSet fast_shards = available;
  for (const std::size_t shard : codec::indices_of(available)) {
    fast_shards[shard] = is_much_slower(candidate.load.latency,
                                        pool.load_of(segment.shards[shard].disk, io_class).latency);
  }
  const std::optional<RecoverySet> other =
      cheapest_set(pool, segment, wanted, fast_shards, io_class);
  if (!other || other->stalled.any()) return std::nullopt;
  const bool is_worth_more_reads =
      io_class == IoClass::kRead &&
      candidate.load.latency > other->load.latency * other->reads() + kLargeLatencyGap;
  if (other->reads() > candidate.reads() && !is_worth_more_reads) return std::nullopt;
  available = fast_shards;
  return other;
}

// The wait is weighted by the number of reads, so that a busy pool does not add to its own load.
bool is_better(const RecoverySet& other, const RecoverySet& best) {
  if (other.load.wait * other.reads() + kLongWait < best.load.wait * best.reads()) return true;
  return other.reads() == best.reads() && !is_much_slower(other.load.latency, best.load.latency) &&
         other.load.jobs < best.load.jobs && other.load.wait < best.load.wait + kLongWait;
}

}  // namespace

codec::IndexSet choose_recovery_set(const Pool& pool, const Segment& segment,
                                    const codec::Selection& wanted, codec::IndexSet available,
                                    IoClass io_class) {
  std::optional<RecoverySet> candidate = cheapest_set(pool, segment, wanted, available, io_class);
  if (!candidate) return {};
  for (codec::IndexSet prompt = available, stalled = candidate->stalled; stalled.any();) {
    prompt &= ~stalled;
    const std::optional<RecoverySet> detour = cheapest_set(pool, segment, wanted, prompt, io_class);
    if (!detour) break;
    if (detour->stalled.none()) return detour->shards;
    stalled = detour->stalled;
  }
  if (const std::optional<RecoverySet> faster =
          lower_latency_set(pool, segment, wanted, available, *candidate, io_class)) {
    candidate = faster;
  }
  RecoverySet best = *candidate;
  for (std::size_t seen = 1; seen < kMostSets && (best.load.jobs > 0 || best.load.wait > kLongWait);
       ++seen) {
    available &= ~candidate->shards;
    candidate = cheapest_set(pool, segment, wanted, available, io_class);
    const bool may_read_more = io_class == IoClass::kRead && best.load.wait > kLongWait;
    if (!candidate || (candidate->reads() > best.reads() && !may_read_more)) break;
    if (is_better(*candidate, best)) best = *candidate;
  }
  return best.shards;
}

}  // namespace mendfs::backend
