#pragma once

#include <optional>
#include <string>

#include "fs/tasks/garbage_collector.h"

namespace mendfs::fs {

/// Brings data into the layouts that its files want. It hands changes of policy down the tree, and
/// goes through the segments that are listed for it. Both lists are in the database, so it goes on
/// after a restart. For one thread at a time.
class Recoder {
 public:
  Recoder(Store& store, GarbageCollector& cleaner) : store_(&store), cleaner_(&cleaner) {}

  enum class Outcome { kWorked, kDone, kBlocked };

  /// Does a bounded amount of work. Throws if a disk fails meanwhile, having lost nothing.
  [[nodiscard]] Outcome step();

  /// Forgets what has stood in the way.
  void restart();

  /// After kBlocked: why, and what would help.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }
  [[nodiscard]] std::uint64_t bytes_moved() const { return bytes_moved_; }

 private:
  /// A directory whose entries are being given its layout.
  struct Propagation {
    meta::InodeId directory{};
    std::uint64_t pending = 0;
    std::uint64_t cookie = 0;
  };

  /// A segment, and the last of its extents that has been dealt with.
  struct Visit {
    meta::Recoding recoding;
    meta::Extent checked_to;
    bool has_left_some = false;
  };

  struct Obstacle {
    /// Empty if there is none.
    std::string why;
    bool is_lack_of_space = false;
  };

  [[nodiscard]] bool propagate_policies();
  [[nodiscard]] Outcome end_pass();
  void work_on(Visit visit);
  void note_moved(Visit visit, std::uint64_t bytes);
  [[nodiscard]] Obstacle obstacle_to(const codec::Planner& from, const codec::Planner& to,
                                     std::uint64_t bytes) const;

  Store* store_;
  GarbageCollector* cleaner_;
  Propagation propagation_;
  std::optional<Visit> visit_;
  std::uint64_t last_segment_ = 0;
  bool has_moved_in_pass_ = false;
  std::string obstacle_in_pass_;
  std::string obstacle_;
  std::uint64_t bytes_moved_ = 0;
};

}  // namespace mendfs::fs
