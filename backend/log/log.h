#pragma once

#include <atomic>
#include <filesystem>
#include <optional>
#include <vector>

#include "backend/log/frame.h"
#include "backend/runtime/mutex.h"
#include "backend/segment/segment_writer.h"
#include "backend/segment/verifier.h"

namespace mendfs::backend {

/// The writing end of the metadata log: numbered, chained records, and checkpoints of what they
/// add up to, each copied to several disks.
///
/// Copies are never repaired in place. A new, fully replicated checkpoint makes them obsolete.
class Log {
 public:
  /// Continues from `position`, which `live` leads up to: see History::live_segments.
  Log(const Pool& pool, std::size_t copies, Position position, std::vector<Segment> live);

  // Only one thread at a time may call begin_epoch(), append() and checkpoint().

  /// See Frame::schema.
  void begin_epoch(Epoch epoch, std::uint16_t schema) {
    epoch_ = epoch;
    schema_ = schema;
    base_record_ = position().record;
  }

  /// Returns once `body` is durable as the next record. After a failure, the record may or may not
  /// be on some disks, and the next call must pass the same body.
  Position append(ByteView body);

  /// Stores `image`, the state at position(). Then deletes the segments that this makes obsolete,
  /// unless `keeps_obsolete` leaves that to the caller.
  void checkpoint(const std::filesystem::path& image, bool keeps_obsolete = false);

  // Any thread may call the rest.

  [[nodiscard]] Position position() const;
  [[nodiscard]] std::vector<Segment> segments() const;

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

  /// The bytes of records since the last checkpoint.
  [[nodiscard]] std::uint64_t record_bytes() const;

 private:
  [[nodiscard]] SegmentWriter open_segment(SegmentKind kind);
  [[nodiscard]] Frame next_frame(FrameKind kind, ByteView body) const;
  void write_record(ByteView body);
  void write_frame(const Frame& frame, ByteView body);
  void publish(const Segment& segment);
  [[nodiscard]] bool has_faulty_copy() const;

  const Pool* pool_;
  std::atomic<std::size_t> copies_;
  std::atomic<std::uint64_t> times_obsolete_kept_ = 0;
  Epoch epoch_;
  std::uint16_t schema_ = 0;
  std::uint64_t base_record_ = 0;
  std::uint64_t next_segment_ = 1;
  std::optional<SegmentWriter> writer_;
  std::uint64_t pool_generation_ = 0;
  /// The pool's generation when the last record was written.
  std::uint64_t generation_of_record_ = 0;

  mutable std::atomic<std::uint64_t> healthy_generation_ = UINT64_MAX;
  mutable Mutex mutex_;
  Position position_ GUARDED_BY(mutex_);
  /// A checkpoint, if there is one, and the log segments after it.
  std::vector<Segment> live_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::backend
