#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "backend/segment/placement.h"
#include "backend/segment/rebuild.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// What one segment lacks, and what can be done about it now.
struct RepairPlan {
  std::uint64_t segment = 0;
  std::uint64_t shard_bytes = 0;
  /// How many more losses the segment is sure to survive. Empty if its intact shards do not decode.
  std::optional<std::size_t> margin;
  /// True if the segment decodes when its corrupt shards are counted too.
  bool decodes = true;
  /// Shards that are not intact, or are unavailable.
  std::size_t lost = 0;

  std::vector<backend::Move> moves;
  /// Shards that will move to a spare once their disk has been unavailable for the grace time.
  std::size_t in_grace = 0;
  /// Shards that have no disk to go to.
  std::size_t without_target = 0;

  /// If shards are lost: the failure domains whose loss would now make the segment unreadable.
  std::vector<std::string> needed_domains;
  /// The state from which the plan was made.
  std::vector<backend::ShardState> states;
  std::uint64_t pool_generation = 0;

  /// True if both plans have the same faults and the same moves, ignoring the target disks.
  [[nodiscard]] bool is_like(const RepairPlan& other) const;
};

/// Plans repairs against one snapshot of the disks. Each plan assumes that the moves of earlier
/// plans will be made. It does no I/O.
class RepairPlanner {
 public:
  RepairPlanner(Metadata& metadata, const backend::Pool& pool, Clock::duration grace);
  /// Plans for a hypothetical state of the disks.
  RepairPlanner(Metadata& metadata, const backend::Pool& pool, Clock::duration grace,
                std::vector<backend::DiskStatus> disks);

  [[nodiscard]] RepairPlan assess(backend::Segment segment);

  /// Plans for the next `limit` segments, by number, with a faulty, unavailable or leaving shard.
  [[nodiscard]] std::vector<RepairPlan> next_plans(std::size_t limit);
  [[nodiscard]] bool is_done() const { return is_done_; }

  [[nodiscard]] const std::vector<backend::DiskStatus>& disks() const { return disks_; }
  [[nodiscard]] const backend::Placement& placement() const { return placement_; }

  /// The domains without which the `intact` shards would not decode.
  [[nodiscard]] std::vector<std::string> needed_domains(const backend::Segment& segment,
                                                        const codec::IndexSet& intact) const;

  /// How much longer repair waits for this disk. Zero if it is online, or its grace time is over.
  [[nodiscard]] Clock::duration grace_left(const backend::DiskStatus& disk) const;
  /// When the next grace time ends, or kNever.
  [[nodiscard]] Clock::time_point next_grace_end() const;

 private:
  [[nodiscard]] const backend::DiskStatus* find(std::optional<backend::DiskId> id) const;
  void plan_shard(backend::Segment& segment, std::size_t index, RepairPlan& plan);

  Metadata& metadata_;
  const backend::Pool& pool_;
  Clock::duration grace_;
  Clock::time_point now_;
  std::uint64_t pool_generation_;
  std::vector<backend::DiskStatus> disks_;
  backend::Placement placement_;
  std::uint64_t last_seen_ = 0;
  bool is_done_ = false;
};

}  // namespace mendfs::fs
