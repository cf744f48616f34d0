#pragma once

#include <cstdint>
#include <optional>

#include "backend/base/crypto.h"
#include "backend/disk/label.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// A point in a volume's history: just after a record, or the very start.
struct Position {
  std::uint64_t record = 0;
  /// The hash of that record's frame, which chains to all earlier records.
  Sha256 hash{};

  bool operator==(const Position&) const = default;
};

enum class FrameKind : std::uint16_t {
  /// The body is one commit's changes.
  kRecord = 1,
  /// The body is a CheckpointMark, whose image is of the frame's own position.
  kCheckpoint = 2,
  /// The body is a CheckpointMark with the position of its image, which is earlier than the
  /// frame's.
  kEarlierCheckpoint = 3,
};

/// The head of one entry of the metadata log. A frame starts on a row, and its body follows.
struct Frame {
  static constexpr std::size_t kBytes = 120;

  FrameKind kind = FrameKind::kRecord;
  Epoch epoch;
  /// The position of the history before this frame.
  Position after;
  std::uint64_t body_bytes = 0;
  Sha256 body_hash{};
  /// The last record before those of its epoch.
  std::uint64_t base_record = 0;
  /// The schema of the database that wrote it. 0 stands for 1 and 2, whose records are alike.
  std::uint16_t schema = 0;

  /// The position after this frame. A checkpoint mark does not advance it.
  [[nodiscard]] Position position() const;

  /// True if this frame's position is past the epoch's first record, which only announces it.
  [[nodiscard]] bool follows_announcement() const { return position().record > base_record + 1; }

  [[nodiscard]] std::uint64_t rows() const { return divide_up(kBytes + body_bytes, kPayloadBytes); }
};

[[nodiscard]] Bytes encode(const Frame& frame);

/// Empty unless `bytes` start with a frame.
[[nodiscard]] std::optional<Frame> decode_frame(ByteView bytes);

/// Confirms that a checkpoint segment of the same epoch has been synced and read back.
struct CheckpointMark {
  std::uint64_t segment_number = 0;
  std::uint64_t image_bytes = 0;
  Sha256 image_hash{};
  /// Only in a frame of kind kEarlierCheckpoint.
  std::optional<Position> image_position;
};

[[nodiscard]] Bytes encode(const CheckpointMark& mark);

/// Throws Error(EBADMSG).
[[nodiscard]] CheckpointMark decode_checkpoint_mark(FrameKind kind, ByteView bytes);

}  // namespace mendfs::backend
