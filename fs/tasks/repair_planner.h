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
  /// How many more losses it survives for certain. Empty if its sound shards do not decode.
  std::optional<std::size_t> margin;
  /// Whether it decodes if its rotten shards are counted in.
  bool decodes = true;
  /// Shards that are unsound or away.
  std::size_t lost = 0;

  std::vector<backend::Move> moves;
  /// Shards that will move to a spare once their disk has been away for the grace time.
  std::size_t in_grace = 0;
  /// Shards that have no disk to go to.
  std::size_t without_target = 0;

  /// If it has lost shards, the domains that it now cannot do without.
  std::vector<std::string> needed_domains;
  /// What it was judged from.
  std::vector<backend::ShardState> states;
  std::uint64_t pool_generation = 0;

  /// Whether the same was wrong, and the same could be done about it, on whichever disks.
  [[nodiscard]] bool is_like(const RepairPlan& other) const;
};

/// One look at the pool, against which segments are judged. It counts on the moves that it plans
/// being made. It does no I/O.
class RepairPlanner {
 public:
  RepairPlanner(Metadata& metadata, const backend::Pool& pool, Clock::duration grace);
  /// As if the disks were these.
  RepairPlanner(Metadata& metadata, const backend::Pool& pool, Clock::duration grace,
                std::vector<backend::DiskStatus> disks);

  [[nodiscard]] RepairPlan assess(backend::Segment segment);

  /// The next `limit` segments that need something, by number. It looks at no others.
  [[nodiscard]] std::vector<RepairPlan> next_plans(std::size_t limit);
  [[nodiscard]] bool is_done() const { return is_done_; }

  [[nodiscard]] const std::vector<backend::DiskStatus>& disks() const { return disks_; }
  [[nodiscard]] const backend::Placement& placement() const { return placement_; }

  /// The domains without which the `intact` shards would not decode.
  [[nodiscard]] std::vector<std::string> needed_domains(const backend::Segment& segment,
                                                        const codec::IndexSet& intact) const;

  /// How much longer its shards wait for this disk. Zero if it is online, or has had its time.
  [[nodiscard]] Clock::duration grace_left(const backend::DiskStatus& disk) const;
  /// When the next disk will have been waited for long enough, if any is being waited for.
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
