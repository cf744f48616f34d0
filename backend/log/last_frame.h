#pragma once

#include "backend/segment/segment.h"

namespace mendfs::backend {

/// The frame that a log ends with. If its writer died, it may be on only some of its segment's
/// copies, or only in their caches. Every earlier frame was durable on all of them.
struct LastFrame {
  /// Its rows end where the frame begins.
  Segment segment;
  /// The frame's head and body.
  Bytes bytes;

  [[nodiscard]] Rows rows() const { return {segment.rows, divide_up(bytes.size(), kPayloadBytes)}; }
};

/// Makes the frame as durable as those before it, so that records may follow. Returns false if it
/// cannot, and only a checkpoint will do. `copies` is how many a new segment should have.
[[nodiscard]] bool complete_copies(const Pool& pool, const LastFrame& last, std::size_t copies);

}  // namespace mendfs::backend
