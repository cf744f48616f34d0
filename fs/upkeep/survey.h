#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "backend/segment/placement.h"
#include "backend/segment/rebuild.h"
#include "fs/store/store.h"

namespace mendfs::fs {

/// What one segment lacks, and what can be done about it now.
struct Need {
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
  std::size_t homeless = 0;

  /// What it was judged from.
  std::vector<backend::ShardState> states;
  std::uint64_t pool_generation = 0;

  bool operator==(const Need&) const = default;
};

/// One look at the pool, against which segments are judged. It does no I/O.
class Survey {
 public:
  Survey(Store& store, Clock::duration grace);

  [[nodiscard]] Need assess(backend::Segment segment) const;

  /// Every segment that needs something, the closest to loss first. It looks at no other segment.
  [[nodiscard]] std::vector<Need> needs() const;

  [[nodiscard]] const std::vector<backend::DiskStatus>& disks() const { return disks_; }
  [[nodiscard]] const backend::Placement& placement() const { return placement_; }

  /// How much longer its shards wait for this disk. Zero if it is online, or has had its time.
  [[nodiscard]] Clock::duration grace_left(const backend::DiskStatus& disk) const;

 private:
  [[nodiscard]] const backend::DiskStatus* find(std::optional<backend::DiskId> id) const;
  void plan_shard(backend::Segment& segment, std::size_t index, Need& need) const;

  Store* store_;
  Clock::duration grace_;
  Clock::time_point now_;
  std::uint64_t pool_generation_;
  std::vector<backend::DiskStatus> disks_;
  backend::Placement placement_;
};

}  // namespace mendfs::fs
