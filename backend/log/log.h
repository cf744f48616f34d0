#pragma once

#include <atomic>
#include <filesystem>
#include <optional>
#include <vector>

#include "backend/log/frame.h"
#include "backend/log/last_frame.h"
#include "backend/runtime/mutex.h"
#include "backend/segment/placement.h"
#include "backend/segment/segment_writer.h"
#include "backend/segment/verifier.h"

namespace mendfs::backend {

/// The writing end of the metadata log: numbered, chained records, and checkpoints of what they
/// add up to, each copied to several disks.
///
/// Damaged copies are not repaired in place. A new, fully replicated checkpoint makes them
/// obsolete.
class Log {
 public:
  /// Continues from `position`, which `live` leads up to: see History::live_segments.
  Log(const Pool& pool, std::size_t copies, Position position, std::vector<Segment> live);

  /// A checkpoint that is being written, while records go on. There is one at a time. If it is
  /// destroyed unfinished, its files are deleted.
  class Checkpoint {
   public:
    Checkpoint(const Checkpoint&) = delete;
    Checkpoint& operator=(const Checkpoint&) = delete;
    ~Checkpoint();

    /// Copies `image` to the disks, and reads it back. It is the state at `position`, which must be
    /// no earlier than the log's position when this checkpoint began.
    void store(const std::filesystem::path& image, const Position& position);

   private:
    friend class Log;
    explicit Checkpoint(Log& log);

    Log& log_;
    const std::uint64_t first_record_;
    SegmentWriter writer_;
    CheckpointMark mark_;
    Position position_;
    bool is_finished_ = false;
  };

  // Only one thread at a time may call these, up to finish_checkpoint().

  /// See Frame::schema.
  void begin_epoch(Epoch epoch, std::uint16_t schema) {
    epoch_ = epoch;
    schema_ = schema;
    base_record_ = position().record;
  }

  /// After a crash, and before any append: see complete_copies().
  [[nodiscard]] bool complete(const LastFrame& last);

  /// Returns once `body` is durable as the next record. After a failure, the record may or may not
  /// be on some disks, and the next call must pass the same body.
  Position append(ByteView body);

  /// Ends the current segment, so that the checkpoint will make all present segments obsolete.
  [[nodiscard]] std::unique_ptr<Checkpoint> begin_checkpoint();
  /// Writes the mark of a stored checkpoint. Returns the segments that the caller may now delete:
  /// none if it `keeps_obsolete`.
  [[nodiscard]] std::vector<Segment> finish_checkpoint(Checkpoint& checkpoint, bool keeps_obsolete);

  // Any thread may call the rest.

  [[nodiscard]] Position position() const;
  [[nodiscard]] std::vector<Segment> segments() const;
  /// True for segments(), and for a checkpoint that is being written.
  [[nodiscard]] bool uses(const SegmentId& id) const;

  /// Marks the copies that a verification found faulty, so that they no longer count as intact.
  void note_findings(SegmentId segment, const Findings& findings);

  /// Marks copies that are shorter than they were written as corrupt. Returns true if all copies of
  /// some segment are short, as when the disks have been restored from a backup.
  bool check_for_rollback();
  /// How many checkpoints have left the segments that they made obsolete on the disks.
  [[nodiscard]] std::uint64_t times_obsolete_kept() const { return times_obsolete_kept_; }

  /// The smallest number of intact, available copies of any live segment.
  [[nodiscard]] std::size_t available_copies() const;
  [[nodiscard]] std::size_t copies_wanted() const { return copies_; }
  /// Applies to segments that are opened from now on.
  void want_copies(std::size_t copies) { copies_ = copies; }

  /// True if a checkpoint would raise available_copies(), or spread the copies over more domains.
  [[nodiscard]] bool needs_repair() const;

  /// Whether reading the log has become more work than reading a new checkpoint would be.
  [[nodiscard]] bool is_overgrown() const;

  /// Whether a record would get all its copies on disks that are not stalled.
  [[nodiscard]] bool can_avoid_stalled_disks() const;
  /// Whether the log's disks have only their reserve left.
  [[nodiscard]] bool is_short_of_space() const {
    return is_short_of_space(Placement(*pool_, ReserveUse::kNone));
  }
  /// Whether a record would get all its copies, outside the disks' reserve.
  [[nodiscard]] bool can_take_data() const;

  /// The bytes of records since the last checkpoint.
  [[nodiscard]] std::uint64_t record_bytes() const;

 private:
  [[nodiscard]] std::vector<DiskId> place_without_stalled(std::uint64_t rotation) const;
  [[nodiscard]] SegmentWriter open_segment(SegmentKind kind);
  [[nodiscard]] Frame next_frame(FrameKind kind, ByteView body) const;
  void write_record(ByteView body);
  void write_frame(const Frame& frame, ByteView body);
  void publish(const Segment& segment);
  [[nodiscard]] bool is_short_of_space(const Placement& placement) const;
  [[nodiscard]] bool has_faulty_copy() const;

  const Pool* pool_;
  std::atomic<std::size_t> copies_;
  std::atomic<std::uint64_t> times_obsolete_kept_ = 0;
  Epoch epoch_;
  std::uint16_t schema_ = 0;
  std::uint64_t base_record_ = 0;
  std::uint64_t next_segment_ = 1;
  std::optional<SegmentWriter> writer_;
  /// Whether the frame that is being written may be tried again, away from a stalled disk.
  bool may_give_up_ = false;
  std::uint64_t pool_generation_ = 0;
  /// The pool's generation when the last record was written.
  std::uint64_t generation_of_record_ = 0;

  mutable std::atomic<std::uint64_t> healthy_generation_ = UINT64_MAX;
  mutable Mutex mutex_;
  Position position_ GUARDED_BY(mutex_);
  /// A checkpoint, if there is one, and the log segments after it.
  std::vector<Segment> live_ GUARDED_BY(mutex_);
  std::optional<SegmentId> unfinished_checkpoint_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::backend
