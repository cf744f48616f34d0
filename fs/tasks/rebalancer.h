#pragma once

#include <map>
#include <optional>

#include "fs/tasks/repairer.h"

namespace mendfs::fs {

/// Evens out how full the disks are, and brings segments into line with the failure domains. It
/// goes through the catalogue again and again, moving one shard of a segment at a time, so that old
/// and new disks end up well mixed. It leaves a segment that lacks a shard to repair. For one
/// thread at a time.
class Rebalancer {
 public:
  Rebalancer(Store& store, Repairer& repairer) : store_(&store), repairer_(&repairer) {}

  /// Does a bounded amount of work. False once a whole pass has found none; the next call then
  /// starts afresh.
  [[nodiscard]] bool step(const Progress& progress);

  void restart() {
    pass_.reset();
    first_new_segment_.reset();
    figures_.bytes_left = 0;
  }

  struct Figures {
    /// Of shards, since the volume was opened.
    std::uint64_t moved_bytes = 0;
    std::uint64_t crossed_bytes = 0;
    /// An estimate.
    std::uint64_t bytes_left = 0;
    /// In the latest pass.
    std::uint64_t segments_passed_over = 0;
  };
  [[nodiscard]] const Figures& figures() const { return figures_; }

 private:
  /// The bytes of shards on a disk, and what it could hold.
  struct Fill {
    double load = 0;
    double size = 0;

    [[nodiscard]] double with(double bytes) const { return (load + bytes) / size; }
  };

  struct Pass {
    std::map<backend::DiskId, Fill> fills;
    std::uint64_t last_segment = 0;
    bool has_moved = false;
  };

  void begin_pass();
  [[nodiscard]] std::optional<backend::Move> best_move(const backend::Placement& placement,
                                                       const backend::Segment& segment) const;
  [[nodiscard]] bool is_worth_rewriting(const backend::Placement& placement,
                                        const backend::Segment& segment) const;
  void carry_out(std::vector<ShardTask> tasks, const Progress& progress);

  Store* store_;
  Repairer* repairer_;
  std::optional<Pass> pass_;
  /// Segments from this one on were placed by the present rules, as well as they could be.
  std::optional<std::uint64_t> first_new_segment_;
  Figures figures_;
};

}  // namespace mendfs::fs
