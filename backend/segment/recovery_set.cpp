#include "backend/segment/recovery_set.h"

#include <algorithm>

namespace mendfs::backend {
namespace {

/// Limits the recovery sets that are compared, since each costs a search until it is cached.
constexpr std::size_t kMostWays = 8;

/// Longer than a healthy spinning disk keeps a short queue waiting.
constexpr std::chrono::milliseconds kLongWait(100);

/// Smaller differences in latency are normal between disks of one enclosure.
constexpr std::chrono::milliseconds kLeastDistance(5);
constexpr int kFarFactor = 4;
/// More than a seek.
constexpr std::chrono::milliseconds kGreatDistance(20);

struct Way {
  codec::IndexSet shards;
  /// The worst load among the set's disks, since decoding waits for all of them.
  Load load;
  /// The shards whose expected wait exceeds hedge_delay().
  codec::IndexSet stalled;

  [[nodiscard]] std::int64_t reads() const { return static_cast<std::int64_t>(shards.count()); }
};

std::optional<Way> cheapest_way(const Pool& pool, const Segment& segment,
                                const codec::Selection& wanted, const codec::IndexSet& available,
                                IoClass io_class) {
  const auto plan = segment.planner->plan(wanted, available);
  if (!plan) return std::nullopt;
  Way way{codec::set_of(plan->reads)};
  for (const std::size_t shard : plan->reads) {
    const Load load = pool.load_of(segment.shards[shard].disk, io_class);
    way.stalled[shard] = load.wait > hedge_delay(io_class);
    way.load = {std::max(way.load.jobs, load.jobs), std::max(way.load.wait, load.wait),
                std::max(way.load.latency, load.latency)};
  }
  return way;
}

bool is_far_beside(Clock::duration latency, Clock::duration other) {
  return latency > kFarFactor * other && latency > other + kLeastDistance;
}

// Looks for a set on disks of much lower latency. It may be larger only for a foreground read,
// which has a caller waiting; a repair always reads the fewest shards.
std::optional<Way> nearer_way(const Pool& pool, const Segment& segment,
                              const codec::Selection& wanted, codec::IndexSet& available,
                              const Way& way, IoClass io_class) {
  if (way.load.latency <= kLeastDistance) return std::nullopt;
  codec::IndexSet near = available;
  for (const std::size_t shard : codec::indices_of(available)) {
    near[shard] =
        is_far_beside(way.load.latency, pool.load_of(segment.shards[shard].disk, io_class).latency);
  }
  const std::optional<Way> other = cheapest_way(pool, segment, wanted, near, io_class);
  if (!other || other->stalled.any()) return std::nullopt;
  const bool is_worth_more_reads =
      io_class == IoClass::kRead &&
      way.load.latency > other->load.latency * other->reads() + kGreatDistance;
  if (other->reads() > way.reads() && !is_worth_more_reads) return std::nullopt;
  available = near;
  return other;
}

// The wait is weighted by the number of reads, so that a busy pool does not add to its own load.
bool is_better(const Way& other, const Way& best) {
  if (other.load.wait * other.reads() + kLongWait < best.load.wait * best.reads()) return true;
  return other.reads() == best.reads() && !is_far_beside(other.load.latency, best.load.latency) &&
         other.load.jobs < best.load.jobs && other.load.wait < best.load.wait + kLongWait;
}

}  // namespace

codec::IndexSet choose_recovery_set(const Pool& pool, const Segment& segment,
                                    const codec::Selection& wanted, codec::IndexSet available,
                                    IoClass io_class) {
  std::optional<Way> way = cheapest_way(pool, segment, wanted, available, io_class);
  if (!way) return {};
  for (codec::IndexSet prompt = available, stalled = way->stalled; stalled.any();) {
    prompt &= ~stalled;
    const std::optional<Way> detour = cheapest_way(pool, segment, wanted, prompt, io_class);
    if (!detour) break;
    if (detour->stalled.none()) return detour->shards;
    stalled = detour->stalled;
  }
  if (const std::optional<Way> nearer =
          nearer_way(pool, segment, wanted, available, *way, io_class)) {
    way = nearer;
  }
  Way best = *way;
  for (std::size_t seen = 1; seen < kMostWays && (best.load.jobs > 0 || best.load.wait > kLongWait);
       ++seen) {
    available &= ~way->shards;
    way = cheapest_way(pool, segment, wanted, available, io_class);
    const bool may_read_more = io_class == IoClass::kRead && best.load.wait > kLongWait;
    if (!way || (way->reads() > best.reads() && !may_read_more)) break;
    if (is_better(*way, best)) best = *way;
  }
  return best.shards;
}

}  // namespace mendfs::backend
