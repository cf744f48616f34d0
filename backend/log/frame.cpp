#include "backend/log/frame.h"

#include <algorithm>

namespace mendfs::backend {
namespace {

constexpr std::string_view kFrameMagic = "mendfsLG";
constexpr std::uint64_t kMaxBodyBytes = 4 * kGiB;

}  // namespace

Position Frame::position() const {
  return kind == FrameKind::kRecord ? Position{after.record + 1, sha256(encode(*this))} : after;
}

Bytes encode(const Frame& frame) {
  ByteWriter out;
  out.put(bytes_of(kFrameMagic)).put(kFormatVersion);
  out.put(static_cast<std::uint16_t>(frame.kind)).put(frame.schema);
  out.put(frame.epoch.number).put(frame.epoch.id).put(frame.after.record).put(frame.after.hash);
  return out.put(frame.body_bytes).put(frame.body_hash).put(frame.base_record).bytes();
}

std::optional<Frame> decode_frame(ByteView bytes) {
  if (bytes.size() < Frame::kBytes) return std::nullopt;
  ByteReader in(bytes);
  if (!std::ranges::equal(in.take(kFrameMagic.size()), bytes_of(kFrameMagic)) ||
      in.take<std::uint32_t>() != kFormatVersion) {
    return std::nullopt;
  }
  Frame frame;
  frame.kind = static_cast<FrameKind>(in.take<std::uint16_t>());
  frame.schema = in.take<std::uint16_t>();
  frame.epoch.number = in.take<std::uint64_t>();
  frame.epoch.id = in.take<std::uint64_t>();
  frame.after.record = in.take<std::uint64_t>();
  in.take_into(frame.after.hash);
  frame.body_bytes = in.take<std::uint64_t>();
  in.take_into(frame.body_hash);
  frame.base_record = in.take<std::uint64_t>();
  const bool known =
      frame.kind >= FrameKind::kRecord && frame.kind <= FrameKind::kEarlierCheckpoint;
  return known && frame.body_bytes <= kMaxBodyBytes ? std::optional(frame) : std::nullopt;
}

Bytes encode(const CheckpointMark& mark) {
  ByteWriter out;
  out.put(mark.segment_number).put(mark.image_bytes).put(mark.image_hash);
  if (mark.image_position) out.put(mark.image_position->record).put(mark.image_position->hash);
  return out.bytes();
}

CheckpointMark decode_checkpoint_mark(FrameKind kind, ByteView bytes) {
  ByteReader in(bytes);
  CheckpointMark mark;
  mark.segment_number = in.take<std::uint64_t>();
  mark.image_bytes = in.take<std::uint64_t>();
  in.take_into(mark.image_hash);
  if (kind == FrameKind::kEarlierCheckpoint) {
    Position& position = mark.image_position.emplace();
    position.record = in.take<std::uint64_t>();
    in.take_into(position.hash);
  }
  return mark;
}

}  // namespace mendfs::backend
