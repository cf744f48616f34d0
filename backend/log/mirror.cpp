#include "backend/log/mirror.h"

#include <algorithm>

#include "backend/segment/read.h"

namespace mendfs::backend {

Code mirror_code(std::size_t copies) {
  return std::make_shared<codec::Planner>(
      codec::Layout::from_spec("mirror:" + std::to_string(copies)));
}

bool read_image(const Pool& pool, const Segment& segment, const CheckpointMark& mark,
                const std::function<void(ByteView)>& sink) {
  const Rows all{0, divide_up(mark.image_bytes, kPayloadBytes)};
  Hasher hasher;
  Bytes piece;
  for (std::uint64_t done = 0; done < mark.image_bytes; done += piece.size()) {
    piece.resize(std::min(mark.image_bytes - done, 256 * kPayloadBytes));
    if (!read_run(pool, segment, all, done, piece, IoClass::kBackground).complete) return false;
    hasher.add(piece);
    sink(piece);
  }
  return hasher.finish() == mark.image_hash;
}

}  // namespace mendfs::backend
