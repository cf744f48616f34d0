#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>

#include "backend/base/backoff.h"
#include "fs/tasks/defragmenter.h"

namespace mendfs::fs {

/// Gives back the space of deleted and overwritten data, and of padding: it moves what is still
/// live out of the deadest segments, which are then dropped. Any thread may call it, with no lock
/// held.
class GarbageCollector {
 public:
  explicit GarbageCollector(Store& store);

  /// Starts and stops the thread that cleans in the background.
  void start();
  void stop() { thread_.reset(); }

  /// How much copying a freed byte is worth.
  enum class Urgency {
    /// Files are changing, and more of a segment may soon die by itself.
    kBusy,
    kIdle,
    /// Little space is left but what cleaning would free.
    kLowOnSpace,
    /// A writer would otherwise get ENOSPC.
    kOutOfSpace,
  };

  /// Does a bounded amount of work. False if there is none that is worth it. Throws if a disk fails
  /// meanwhile, having changed nothing.
  bool step(Urgency urgency);

 private:
  /// What one step moves.
  struct Batch {
    std::vector<meta::Extent> extents;
    std::set<std::uint64_t> victims;
  };

  Clock::duration tick();
  [[nodiscard]] Clock::duration work();
  [[nodiscard]] bool recount();
  [[nodiscard]] bool clean(Urgency urgency, bool is_degraded);
  [[nodiscard]] bool is_worth_it(const State& state, const meta::SegmentUse& use, Urgency urgency,
                                 bool is_degraded) const;
  [[nodiscard]] Batch gather(const State& state, const std::vector<meta::SegmentUse>& victims,
                             Urgency urgency) const;
  [[nodiscard]] bool shrink_log();

  Store* store_;

  /// Held for a whole step, and taken before the committer's lock. It guards the members down to
  /// the next blank line.
  std::mutex mutex_;
  Defragmenter defragmenter_;
  /// Segments that could not all be read, and the state of the pool and of its faults at the time.
  std::map<std::uint64_t, std::pair<std::uint64_t, std::uint64_t>> unreadable_;
  /// The dead bytes of the deadest segments, a while ago.
  std::map<std::uint64_t, std::uint64_t> sample_;
  std::map<std::uint64_t, std::uint64_t> next_sample_;
  Clock::time_point next_sample_at_;
  std::uint64_t log_shrunk_at_record_ = 0;

  /// Only the thread touches these. The first is the situation in which it last found nothing to
  /// do.
  std::optional<std::tuple<Urgency, std::uint64_t, std::uint64_t>> idle_in_;
  Backoff backoff_;
  std::optional<Ticker> thread_;
};

}  // namespace mendfs::fs
