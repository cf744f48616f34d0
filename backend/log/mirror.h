#pragma once

#include <functional>
#include <memory>

#include "backend/log/frame.h"
#include "backend/segment/window.h"

namespace mendfs::backend {

// Log and checkpoint segments are plain copies, so they can be read without a database.

[[nodiscard]] Code mirror_code(std::size_t copies);

/// Passes a checkpoint's image to `sink` in pieces. True if it was complete and matched `mark`.
[[nodiscard]] bool read_image(const Pool& pool, const Segment& segment, const CheckpointMark& mark,
                              const std::function<void(ByteView)>& sink);

}  // namespace mendfs::backend
