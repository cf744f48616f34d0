#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <vector>

#include "backend/segment/placement.h"
#include "backend/segment/segment_writer.h"
#include "fs/files/buffers.h"

namespace mendfs::fs {

/// Throws Error(EIO) unless enough disks take writes for a new stripe to decode.
void expect_enough_disks(const backend::Placement& placement, const codec::Planner& planner);

/// Puts buffered data on the disks, in the segments that it keeps open. Small files share one; a
/// large file has its own, so that deleting it frees them whole. For one thread at a time.
class DataWriter {
 public:
  DataWriter(const backend::Pool& pool, std::shared_ptr<const codec::Planner> planner,
             std::uint64_t epoch_id, std::uint64_t next_segment);

  struct Written {
    std::vector<meta::Extent> extents;
    /// The segments that grew, as they are now.
    std::vector<backend::Segment> segments;
  };

  /// Returns once every slice of `layer` is durable. What fails is written again in new segments;
  /// if that keeps failing, this throws and nothing counts as written.
  [[nodiscard]] Written write(const Layer& layer);

  /// Nothing more will be appended to this segment.
  void close(std::uint64_t number);

  [[nodiscard]] std::uint64_t next_segment() const { return next_segment_; }

 private:
  /// Stands for all small files together.
  static constexpr meta::InodeId kShared{};

  struct OpenSegment {
    meta::InodeId owner;
    backend::SegmentWriter writer;
    std::uint64_t max_rows = 0;
    /// The rows that the catalogue has been told of.
    std::uint64_t reported_rows = 0;
    /// Where in its owner the last append ended.
    std::uint64_t owner_offset = 0;

    [[nodiscard]] const backend::Segment& segment() const { return writer.segment(); }
  };

  /// Slices, each with its file, in the order in which they go to disk.
  using Stream = std::vector<std::pair<meta::InodeId, const Slice*>>;

  [[nodiscard]] Written attempt(const Layer& layer);
  [[nodiscard]] bool deserves_own_segment(meta::InodeId inode, const Overlay& overlay) const;
  void append(meta::InodeId owner, const Stream& stream, std::vector<meta::Extent>& extents);
  [[nodiscard]] OpenSegment& segment_for(meta::InodeId owner);
  [[nodiscard]] std::vector<backend::Segment> sync();
  void close_unfit();

  const backend::Pool* pool_;
  std::shared_ptr<const codec::Planner> planner_;
  std::uint64_t epoch_id_;
  std::uint64_t next_segment_;
  std::uint64_t pool_generation_ = 0;
  /// The most recently written first.
  std::list<OpenSegment> open_;
};

}  // namespace mendfs::fs
