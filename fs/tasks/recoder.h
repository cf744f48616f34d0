#pragma once

#include <optional>
#include <string>

#include "fs/tasks/garbage_collector.h"

namespace mendfs::fs {

/// Rewrites data into the layouts that its files want. It propagates layout changes down the tree,
/// and then works through the segments in meta::Recodings. Both queues are in the database, so the
/// work resumes after a restart.
class Recoder final : public Task {
 public:
  Recoder(Metadata& metadata, const backend::Pool& pool, backend::Log& log, Committer& committer,
          Relocator& relocator, GarbageCollector& garbage_collector)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        committer_(committer),
        relocator_(relocator),
        garbage_collector_(garbage_collector) {}

  Outcome step(const Step& step) override;
  /// Blocks steps while the result lives. A layout change needs this, or a step might drop the
  /// extra log copies that the new layout needs.
  [[nodiscard]] HeldLock hold() { return HeldLock(mutex_); }

  /// True while any data may be in another layout than its file wants.
  [[nodiscard]] bool has_work() const;
  /// Since the volume was opened.
  [[nodiscard]] std::uint64_t bytes_moved() const { return bytes_moved_; }

 private:
  /// A directory whose entries are being given its layout.
  struct Propagation {
    meta::InodeId directory{};
    std::uint64_t pending = 0;
    std::uint64_t cookie = 0;
  };

  /// A position in the work: a segment, and the last of its extents that has been dealt with.
  struct Cursor {
    meta::Recoding recoding;
    meta::Extent checked_to;
    bool has_skipped_extents = false;
  };

  struct Obstacle {
    /// Empty if there is none.
    std::string why;
    bool is_lack_of_space = false;
  };

  [[nodiscard]] bool propagate_policies();
  void restart();
  [[nodiscard]] Outcome end_pass();
  void reduce_log_copies();
  void work_on(Cursor cursor);
  void note_moved(Cursor cursor, std::uint64_t bytes);
  [[nodiscard]] Obstacle obstacle_to(const codec::Planner& from, const codec::Planner& to,
                                     std::uint64_t bytes) const;

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  Committer& committer_;
  Relocator& relocator_;
  GarbageCollector& garbage_collector_;
  Propagation propagation_;
  std::optional<Cursor> cursor_;
  std::uint64_t last_segment_ = 0;
  bool has_moved_in_pass_ = false;
  std::string obstacle_in_pass_;
  std::atomic<std::uint64_t> bytes_moved_ = 0;
  Mutex mutex_;
};

}  // namespace mendfs::fs
