#pragma once

#include <map>

#include "backend/runtime/task.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {

/// Gives back the space of deleted and overwritten data, and of padding: it moves what is still
/// live out of the segments with the most garbage, which are then dropped. Any thread may call it,
/// with no lock held.
class GarbageCollector final : public Task {
 public:
  GarbageCollector(Metadata& metadata, const backend::Pool& pool, backend::Log& log,
                   FreeSpace& free_space, Committer& committer, Relocator& relocator)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        free_space_(free_space),
        committer_(committer),
        relocator_(relocator) {}

  Outcome step(const Step& step) override;

  /// How much copying a freed byte is worth.
  enum class Urgency {
    /// Files are changing, and more of a segment may soon die by itself.
    kBusy,
    kIdle,
    /// Little space is left but what collection would free.
    kLowOnSpace,
    /// A writer would otherwise get ENOSPC.
    kOutOfSpace,
  };

  /// Does a bounded amount of work. False if there is none that is worth it. Throws if a disk fails
  /// meanwhile, having changed nothing.
  bool collect(Urgency urgency);
  /// Like collect(), for a writer that is out of space. It retries after a few I/O errors.
  bool reclaim();

 private:
  /// What one step moves.
  struct Batch {
    std::vector<meta::Extent> extents;
    std::set<std::uint64_t> victims;
  };

  [[nodiscard]] bool recount(Urgency urgency);
  [[nodiscard]] bool empty_segments(Urgency urgency) REQUIRES(mutex_);
  [[nodiscard]] bool is_worth_it(const State& state, const meta::SegmentUse& use, Urgency urgency,
                                 bool is_degraded) const REQUIRES(mutex_);
  [[nodiscard]] Batch gather(const State& state, const std::vector<meta::SegmentUse>& victims,
                             Urgency urgency) const;
  [[nodiscard]] bool shrink_log() REQUIRES(mutex_);

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  FreeSpace& free_space_;
  Committer& committer_;
  Relocator& relocator_;

  /// Held for a whole collect(), and taken before the committer's lock.
  Mutex mutex_;
  /// Segments that could not be read in full, with the count of disk and fault events at the time.
  std::map<std::uint64_t, std::uint64_t> unreadable_ GUARDED_BY(mutex_);
  /// The dead bytes of the segments with the most garbage, a while ago.
  std::map<std::uint64_t, std::uint64_t> sample_ GUARDED_BY(mutex_);
  std::map<std::uint64_t, std::uint64_t> next_sample_ GUARDED_BY(mutex_);
  Clock::time_point next_sample_at_ GUARDED_BY(mutex_);
  std::uint64_t log_shrunk_at_record_ GUARDED_BY(mutex_) = 0;
};

}  // namespace mendfs::fs
