#include "backend/segment/recovery_set.h"

#include <algorithm>

namespace mendfs::backend {
namespace {

/// Each way that is looked at costs a search the first time.
constexpr std::size_t kMostWays = 8;

/// Longer than a healthy spinning disk keeps a short queue waiting.
constexpr std::chrono::milliseconds kLongWait(100);

/// Less than this tells apart no more than two disks of one shelf.
constexpr std::chrono::milliseconds kLeastDistance(5);
constexpr int kFarFactor = 4;
/// More than a seek.
constexpr std::chrono::milliseconds kGreatDistance(20);

struct Way {
  codec::IndexSet shards;
  /// Of the busiest of its disks, since decoding waits for all of them.
  Load load;
  /// The shards whose disks would outlast a reader's patience.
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

// A repair reads no more shards than it must, however far they are. A reader is waiting.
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

// Weighing the wait by the reads keeps a pool whose disks are all busy from making itself busier.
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
