#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "backend/disk/disk_status.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// Bytes of file data.
struct Capacity {
  std::uint64_t total_bytes = 0;
  std::uint64_t free_bytes = 0;
  /// What must be freed before any more fits, where the reserve has been eaten into.
  std::uint64_t overdrawn_bytes = 0;
};

/// How far into each disk's reserve data may go.
enum class Dip {
  /// What a writer may count on.
  kNone,
  /// For data that was accepted before the space ran out.
  kHalf,
  /// All but a sliver for the log: for the cleaner, which gives it back, and as a last resort.
  kAll,
};

/// Chooses disks, from one snapshot of a pool. It does no I/O.
class Placement {
 public:
  /// `disks` are in the order of their slots.
  explicit Placement(std::vector<DiskStatus> disks, Dip dip = Dip::kHalf);

  /// The disks for a new segment's n shards: those with the most room, taking turns where they tie.
  /// Disks that are away fill any gap, and will be owed their shards. A disk gets the shard of its
  /// slot where it can, so that local groups are the same disks in every segment. Throws ENOSPC.
  [[nodiscard]] std::vector<DiskId> place(std::size_t n, std::uint64_t turn) const;

  /// The shards of a new segment that would be written and not owed, were there room.
  [[nodiscard]] codec::IndexSet writable_shards(std::size_t n) const;

  /// Up to `count` disks for copies of the metadata, which may use the reserve.
  [[nodiscard]] std::vector<DiskId> place_copies(std::size_t count, std::uint64_t turn) const;

  /// The disk with the most room that could take a shard of `segment` and holds none.
  [[nodiscard]] std::optional<DiskId> spare_for(const Segment& segment) const;

  /// Whether a disk has room for a second file of a shard, with all of its reserve.
  [[nodiscard]] bool can_stage(DiskId id, const Segment& segment) const;

  /// How many rows a segment on `disks` should grow to.
  [[nodiscard]] std::uint64_t segment_rows(const std::vector<DiskId>& disks) const;

  /// Whether a segment on this disk should grow no further.
  [[nodiscard]] bool is_full(DiskId id) const;

  /// The least reserve of any disk that takes shards.
  [[nodiscard]] std::uint64_t smallest_reserve() const;

  /// Of data, as far into the reserve as this placement dips.
  [[nodiscard]] Capacity capacity(const codec::Layout& layout) const;

  /// How much more a disk can take, as far into its reserve as this placement dips.
  [[nodiscard]] std::uint64_t room_on(DiskId id) const;

  /// Whether no disk is anywhere near full.
  [[nodiscard]] bool is_roomy() const;

  /// How much data the ballast would make room for on disks that had no other, beside the log.
  [[nodiscard]] std::uint64_t ballast_cover(const codec::Layout& layout) const;

  /// How large a disk's ballast should be; 0 while it cannot spare that.
  [[nodiscard]] std::uint64_t ballast_for(DiskId id) const;

 private:
  /// A disk and its share of its file system.
  struct Candidate {
    DiskStatus status;
    std::uint64_t total_bytes = 0;
    std::uint64_t free_bytes = 0;
    std::uint64_t reserve_bytes = 0;
    /// The part of the reserve that this placement leaves alone.
    std::uint64_t kept_bytes = 0;

    [[nodiscard]] std::uint64_t room() const { return minus(free_bytes, kept_bytes); }
  };

  [[nodiscard]] const Candidate* find(DiskId id) const;

  /// The disks that take shards, the one with the most free space first.
  [[nodiscard]] std::vector<const Candidate*> ranked(std::uint64_t turn) const;

  /// Takes the first n of `chosen`, or makes up the number with disks that are away, and gives each
  /// its shard. Empty if there are too few.
  [[nodiscard]] std::vector<const Candidate*> arrange(std::vector<const Candidate*> chosen,
                                                      std::size_t n) const;

  std::vector<Candidate> disks_;
};

}  // namespace mendfs::backend
