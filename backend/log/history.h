#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "backend/disk/pool.h"
#include "backend/log/frame.h"
#include "backend/log/last_frame.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// The metadata log as read from the available disks, without a database.
///
/// The frame of the highest epoch and record is the tip. The history is the chain of hashes that
/// leads back from it, as far as it can be followed; frames off that chain were never acknowledged,
/// or were given up by a later writer. For one thread.
class History {
 public:
  /// Lists and reads the log on every available disk.
  explicit History(const Pool& pool);

  /// The history that is left if the frames of one epoch do not count.
  [[nodiscard]] History without_epoch(std::uint64_t id) const;

  /// The history that leads to `position`. Empty if no frame has that position.
  [[nodiscard]] History ending_at(const Position& position) const;

  /// Where a history on these disks ends.
  struct End {
    Position position;
    /// When the file with its last frame was written, in seconds since 1970.
    std::int64_t written_at = 0;
  };
  /// The end of every history that reaches a checkpoint, newest first. Also includes where the log
  /// ends on each of `disks`, and where it ends on any disk before each checkpoint.
  [[nodiscard]] std::vector<End> ends(const std::vector<DiskId>& disks) const;

  /// The position of a frame whose hash begins with these hexadecimal digits.
  [[nodiscard]] std::optional<Position> find(std::string_view digits) const;

  [[nodiscard]] bool empty() const { return chain_.empty(); }

  /// The newest frame. The history must not be empty.
  [[nodiscard]] const Frame& tip() const { return chain_.back().frame; }

  /// The newest frame as it is stored. Empty if there is none, or if it cannot be read again.
  [[nodiscard]] std::optional<LastFrame> last_frame() const;

  /// Whether the chain passes through `position`.
  [[nodiscard]] bool contains(const Position& position) const;

  /// Passes each record after `from` to `apply`, with its body. The chain must contain `from`.
  void replay(const Position& from, const std::function<void(const Frame&, ByteView)>& apply) const;

  /// Writes the newest readable checkpoint to `file`, and returns its position.
  [[nodiscard]] std::optional<Position> restore_checkpoint(const std::filesystem::path& file) const;

  /// The newest checkpoint segment and the log segments since its image: all that `recover` needs.
  /// Empty if the chain reaches no checkpoint. `spare_tip` leaves the last frame out of their rows,
  /// for a log whose writer may have died with that frame on only some disks.
  [[nodiscard]] std::vector<Segment> live_segments(bool spare_tip) const;

 private:
  struct Entry {
    Frame frame;
    SegmentId segment;
    std::uint64_t row = 0;
    std::optional<CheckpointMark> mark;

    /// Only for an entry with a mark.
    [[nodiscard]] Position image_position() const {
      return mark.value().image_position.value_or(frame.after);
    }
  };

  /// The length in rows of each copy of a segment.
  using CopyRows = std::map<std::size_t, std::uint64_t>;

  /// A disk's copy of a segment.
  struct Copy {
    std::uint64_t rows = 0;
    std::int64_t written_at = 0;
  };

  void find_segments();
  void scan(const Segment& segment, std::vector<Entry>& entries) const;
  void follow_chain(const std::optional<Position>& end = {});
  [[nodiscard]] std::optional<Bytes> body_of(const Entry& entry) const;
  /// Empty unless the entry is a mark, and the chain has every record since its image.
  [[nodiscard]] std::optional<Segment> checkpoint_of(const Entry& entry) const;
  [[nodiscard]] Segment truncated_to(SegmentId id, std::uint64_t rows) const;

  const Pool* pool_;
  std::map<SegmentId, Segment> segments_;
  std::map<SegmentId, CopyRows> copy_rows_;
  std::map<std::pair<DiskId, SegmentId>, Copy> copies_;
  /// Newest first.
  std::vector<Entry> entries_;
  /// Oldest first.
  std::vector<Entry> chain_;
};

}  // namespace mendfs::backend
