#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "backend/disk/pool.h"
#include "backend/log/lineage.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// The metadata log as the disks at hand tell it, found with no database.
///
/// The frame of the highest epoch and record is the tip. The history is the chain of hashes that
/// leads back from it, as far as it can be followed; frames off that chain were never acknowledged,
/// or were given up by a later writer. For one thread.
class History {
 public:
  /// Lists and reads the log on every disk that is there.
  explicit History(const Pool& pool);

  /// The history that is left if only the frames of `lineage` count.
  [[nodiscard]] History within(const Lineage& lineage) const;

  [[nodiscard]] bool empty() const { return chain_.empty(); }

  /// The newest frame. There must be one.
  [[nodiscard]] const Frame& tip() const { return chain_.back().frame; }

  /// Whether the chain passes through `position`.
  [[nodiscard]] bool contains(const Position& position) const;

  /// Passes the body of each record after `from` to `apply`, up to `to`. The chain must contain
  /// both.
  void replay(const Position& from, const Position& to,
              const std::function<void(ByteView)>& apply) const;

  /// Writes the newest readable checkpoint at or before `limit` to `file`, and returns its
  /// position.
  [[nodiscard]] std::optional<Position> restore_checkpoint(const std::filesystem::path& file,
                                                           const Position& limit) const;

  /// The newest checkpoint segment and the log segments that follow it: all that `recover` needs.
  /// Empty if the chain reaches no checkpoint. `spare_tip` leaves the last frame out of their rows,
  /// for a log whose writer may have died with that frame on only some disks.
  [[nodiscard]] std::vector<Segment> live_segments(bool spare_tip) const;

 private:
  struct Entry {
    Frame frame;
    SegmentId segment;
    std::uint64_t row = 0;
    std::optional<CheckpointMark> mark;
  };

  /// The length in rows of each copy of a segment.
  using CopyRows = std::map<std::size_t, std::uint64_t>;

  void find_segments();
  void scan(const Segment& segment, std::vector<Entry>& entries) const;
  void follow_chain();
  [[nodiscard]] std::optional<Bytes> body_of(const Entry& entry) const;
  [[nodiscard]] std::optional<Segment> checkpoint_of(const Entry& entry) const;
  [[nodiscard]] Segment cut_to(SegmentId id, std::uint64_t rows) const;

  const Pool* pool_;
  std::map<SegmentId, Segment> segments_;
  std::map<SegmentId, CopyRows> copy_rows_;
  std::vector<Entry> entries_;
  /// Oldest first.
  std::vector<Entry> chain_;
};

}  // namespace mendfs::backend
