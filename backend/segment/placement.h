#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "backend/disk/disk_status.h"
#include "backend/segment/segment.h"
#include "backend/segment/shares.h"

namespace mendfs::backend {

/// Bytes of file data.
struct Capacity {
  std::uint64_t total_bytes = 0;
  std::uint64_t free_bytes = 0;
  /// If the reserve is partly used: how much must be freed before new data fits.
  std::uint64_t overdrawn_bytes = 0;
};

/// Free bytes on the disks that a layout cannot use, by the reason.
struct Stranded {
  /// Some disks are larger than the others can match.
  std::uint64_t by_size = 0;
  /// A domain has more space than it may be given shards.
  std::uint64_t by_domain = 0;
  /// Some disks are fuller than others.
  std::uint64_t by_imbalance = 0;
};

/// How far into each disk's reserve data may go.
enum class ReserveUse {
  /// Not at all: for the free space that is promised to writers.
  kNone,
  /// For names and attributes, without which some clients cannot delete.
  kQuarter,
  /// For data that was accepted before the space ran out.
  kHalf,
  /// All but a little for the log. For garbage collection, which gives it back, or a last resort.
  kAll,
};

/// Chooses disks, from one snapshot of a pool. It does no I/O.
class Placement {
 public:
  explicit Placement(const Pool& pool, ReserveUse reserve_use = ReserveUse::kHalf);
  /// `disks` are in the order of their slots.
  Placement(std::vector<DiskStatus> disks, DomainPolicy policy,
            ReserveUse reserve_use = ReserveUse::kHalf);

  /// As if the disks in `left_out` were read-only.
  [[nodiscard]] static Placement without(const Pool& pool, const std::set<DiskId>& left_out,
                                         ReserveUse reserve_use = ReserveUse::kHalf);

  // Choosing disks: see placement.cpp.

  /// The disks for a new segment's shards. With exactly n disks, each always gets the shard of its
  /// slot, unless the domains require otherwise. With more, disks are drawn in proportion to free
  /// space and shuffled, so that all fill evenly and share the repair of any one. If too few can be
  /// used, unavailable disks make up the number, and their shards stay unwritten. Throws ENOSPC.
  [[nodiscard]] std::vector<DiskId> place(const codec::Planner& planner,
                                          std::uint64_t rotation) const;

  /// How many disks take shards.
  [[nodiscard]] std::size_t width() const;

  /// The shards of a new segment that would go to writable disks, ignoring free space.
  [[nodiscard]] codec::IndexSet writable_shards(std::size_t n) const;

  /// Up to `count` disks for copies of the metadata, which may use the reserve. They span as many
  /// domains as they can.
  [[nodiscard]] std::vector<DiskId> place_copies(std::size_t count, std::uint64_t rotation) const;

  /// The disks that could take over shard `index`: they have enough free space, hold no shard of
  /// the segment, and leave it with the fewest violations().
  [[nodiscard]] std::vector<DiskId> targets_for(const Segment& segment, std::size_t index) const;
  /// One of targets_for(), drawn in proportion to free space.
  [[nodiscard]] std::optional<DiskId> spare_for(const Segment& segment, std::size_t index) const;

  /// How far a segment on `disks` is from meeting the domain policy. 0 if it meets it.
  [[nodiscard]] std::size_t violations(const codec::Planner& planner,
                                       const std::vector<DiskId>& disks) const;
  /// The named domains that a segment on these disks would not survive the loss of.
  [[nodiscard]] std::vector<std::string> fatal_domains(const codec::Planner& planner,
                                                       const std::vector<DiskId>& disks) const;
  [[nodiscard]] std::size_t count_domains(const std::vector<DiskId>& disks) const;
  /// Whether the policy keeps the groups of this layout inside domains, and the disks allow that.
  [[nodiscard]] bool keeps_groups_together(const codec::Layout& layout) const;

  // Space accounting: see placement_space.cpp.

  /// Adjusts a disk's free space for `bytes` about to be written, or freed if negative.
  void anticipate(DiskId id, std::int64_t bytes);

  /// True if a disk has space for a second copy of a shard file, counting all of its reserve.
  [[nodiscard]] bool can_stage(DiskId id, const Segment& segment) const;

  /// How many rows a segment on `disks` should grow to.
  [[nodiscard]] std::uint64_t segment_rows(const std::vector<DiskId>& disks) const;

  /// Whether a segment on this disk should grow no further.
  [[nodiscard]] bool is_full(DiskId id) const;

  /// The least reserve of any disk that takes shards.
  [[nodiscard]] std::uint64_t smallest_reserve() const;

  /// The capacity for file data, under this placement's ReserveUse.
  [[nodiscard]] Capacity capacity(const codec::Layout& layout) const;
  [[nodiscard]] Stranded stranded(const codec::Layout& layout) const;

  /// How many more bytes a disk can take, under this placement's ReserveUse.
  [[nodiscard]] std::uint64_t available_on(DiskId id) const;

  /// Whether no disk is anywhere near full.
  [[nodiscard]] bool has_ample_space() const;

  /// How much file data would fit, beside the log, if full disks dropped their ballast.
  [[nodiscard]] std::uint64_t ballast_cover(const codec::Layout& layout) const;

  /// How large a disk's ballast should be; 0 while the disk cannot spare the space.
  [[nodiscard]] std::uint64_t ballast_for(DiskId id) const;

 private:
  /// A disk and its share of its file system.
  struct Candidate {
    DiskStatus status;
    /// The index in `disks_` of the first disk in the same domain; its own if it has no domain.
    std::size_t domain = 0;
    std::uint64_t total_bytes = 0;
    std::uint64_t free_bytes = 0;
    std::uint64_t reserve_bytes = 0;
    /// The part of the reserve that this placement leaves alone.
    std::uint64_t kept_bytes = 0;

    [[nodiscard]] DiskId id() const { return status.member.id; }
    [[nodiscard]] std::uint64_t available_bytes() const { return minus(free_bytes, kept_bytes); }
    [[nodiscard]] std::uint64_t usable_bytes() const { return minus(total_bytes, reserve_bytes); }
    [[nodiscard]] std::uint64_t ballast_allowance() const;
  };
  using Candidates = std::vector<const Candidate*>;
  using Measure = std::uint64_t (Candidate::*)() const;

  void measure_disks(ReserveUse reserve_use);

  /// Null unless the disk takes shards.
  [[nodiscard]] const Candidate* find(DiskId id) const;
  /// The disks that take shards.
  [[nodiscard]] Candidates writable_disks() const;
  [[nodiscard]] static std::vector<Bin> bins_of(const Candidates& disks, Measure measure);
  [[nodiscard]] Shares shares(const codec::Layout& layout, Measure measure) const;
  [[nodiscard]] std::vector<std::size_t> domains_of(const std::vector<DiskId>& disks) const;

  [[nodiscard]] Candidates place_by_group(const codec::Layout& layout, bool shuffles,
                                          std::mt19937_64& random) const;
  [[nodiscard]] Candidates draw(const codec::Layout& layout, std::mt19937_64& random) const;
  /// Takes the first n of `chosen`, adding unavailable disks if needed, and gives each disk the
  /// shard of its slot where possible. Empty if there are still too few.
  [[nodiscard]] Candidates by_slot(Candidates chosen, std::size_t n) const;

  std::vector<Candidate> disks_;
  DomainPolicy policy_;
};

}  // namespace mendfs::backend
