#pragma once

#include <cstdint>
#include <list>
#include <utility>
#include <vector>

#include "backend/segment/placement.h"
#include "backend/segment/segment_writer.h"
#include "fs/state/buffers.h"

namespace mendfs::fs {

/// Writes buffered data to segments that it keeps open. Small files share a segment. A large file
/// gets its own, so that deleting it frees whole segments, and so does moved data, which tends to
/// be long-lived. Each layout has separate segments. For one thread at a time.
class DataWriter {
 public:
  /// While `is_urgent` returns true, new data goes round stalled disks if it would be as well
  /// protected without them, and a move gives up.
  DataWriter(const backend::Pool& pool, codec::Kernel kernel, std::uint64_t epoch_id,
             std::uint64_t next_segment, std::function<bool()> is_urgent);
  DataWriter(const DataWriter&) = delete;
  DataWriter& operator=(const DataWriter&) = delete;

  struct Written {
    std::vector<meta::Extent> extents;
    /// The segments that grew, as they are now.
    std::vector<backend::Segment> segments;
  };

  /// How hard to try when free space is short.
  enum class Effort {
    kUsual,
    kWholeReserve,
    /// Also leaves unwritten the shards of disks that are too full even with the whole reserve.
    kSkipFullDisks,
  };

  /// Slices, each with its file, in the order in which they go to disk.
  using Stream = std::vector<std::pair<meta::InodeId, const Slice*>>;

  /// Returns once every slice of `layer` is durable, but for those that go in the log. What fails
  /// is written again in new segments; if that keeps failing, this throws and nothing counts as
  /// written.
  [[nodiscard]] Written write(const Layer& layer, Effort effort);

  struct MoveRules {
    /// Shards that have no disk may stay unwritten.
    bool may_skip_disks = false;
    /// It may throw backend::DiskStalled, to make way for an fsync.
    bool may_give_up = false;
  };

  /// Like write(), for moved data, keyed by the layout that it wants. It may use the whole reserve.
  /// Unlike new data, it throws if a shard fails.
  [[nodiscard]] Written write_moved(const backend::ByCode<Stream>& streams, MoveRules rules);

  /// Nothing more will be appended to this segment.
  void close(std::uint64_t number);

  /// Whether `layer` would fit if the disks' ballast were dropped.
  [[nodiscard]] bool fits_in_place_of_ballast(const Layer& layer) const;

  /// Segments that were begun and abandoned since the last call. Disks may still hold their files.
  [[nodiscard]] std::vector<backend::Segment> take_abandoned() {
    return std::exchange(abandoned_, {});
  }

  [[nodiscard]] std::set<std::uint64_t> open_segments() const;
  [[nodiscard]] std::uint64_t next_segment() const { return next_segment_; }

 private:
  /// Pseudo-inodes that own the segments of all small files, and of moved data.
  static constexpr meta::InodeId kShared{};
  static constexpr meta::InodeId kMoved{UINT64_MAX};

  /// Whose data a segment takes, and the layout that the data wants.
  struct Owner {
    meta::InodeId inode;
    backend::Code wanted;

    bool operator==(const Owner&) const = default;
    bool operator<(const Owner& other) const {
      return inode != other.inode ? inode < other.inode
                                  : backend::CodeOrder()(wanted, other.wanted);
    }
  };

  /// What a write does about a shard that it cannot store intact.
  enum class Strictness { kSkipsFailedShards, kSkipsMissingDisks, kThrows };

  struct OpenSegment {
    Owner owner;
    backend::SegmentWriter writer;
    std::uint64_t max_rows = 0;
    /// The rows that the catalogue has been told of.
    std::uint64_t reported_rows = 0;
    /// The file offset at which the last append ended.
    std::uint64_t owner_offset = 0;

    [[nodiscard]] const backend::Segment& segment() const { return writer.segment(); }
  };

  using Streams = std::map<Owner, Stream>;

  [[nodiscard]] Written write(const Streams& streams, Effort effort, Strictness strictness,
                              bool may_give_up);
  void choose_space_policy(const Streams& streams, Effort effort);
  [[nodiscard]] backend::Placement placement() const;
  [[nodiscard]] bool can_do_without(const std::set<backend::DiskId>& stalled) const;
  [[nodiscard]] bool deserves_own_segment(const Owner& file, const Stream& stream) const;
  void append(const Owner& owner, const Stream& stream, std::vector<meta::Extent>& extents);
  [[nodiscard]] OpenSegment& segment_for(const Owner& owner);
  [[nodiscard]] backend::Code code_for(const backend::Placement& now, const backend::Code& wanted);
  [[nodiscard]] std::vector<backend::Segment> sync(Strictness strictness);
  void close_unusable();

  const backend::Pool* pool_;
  codec::Kernel kernel_;
  std::uint64_t epoch_id_;
  std::uint64_t next_segment_;
  const std::function<bool()> is_urgent_;
  std::uint64_t pool_generation_ = 0;
  /// The layouts of the current write, while it may still give up on a stalled disk.
  std::vector<backend::Code> impatient_for_;
  /// The stalled disks that the open segments were placed without.
  std::set<backend::DiskId> stalled_;
  /// Set by choose_space_policy() for the current write.
  backend::ReserveUse reserve_use_ = backend::ReserveUse::kHalf;
  bool may_narrow_ = true;
  std::set<backend::DiskId> too_full_;

  /// Fallback layouts, by spec.
  std::map<std::string, backend::Code> fallbacks_;
  /// The most recently written first.
  std::list<OpenSegment> open_;
  std::vector<backend::Segment> abandoned_;
};

}  // namespace mendfs::fs
