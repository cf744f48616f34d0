// The small parsers: labels, shard names, frames, checkpoint marks and ACLs. Each sees every input.

#include "backend/log/frame.h"
#include "fs/files/acl.h"
#include "tests/fuzz/harness.h"

namespace mendfs::fuzz {
namespace {

using namespace backend;

bool begins_with(ByteView bytes, ByteView start) {
  return bytes.size() >= start.size() && std::ranges::equal(bytes.first(start.size()), start);
}

void try_label(ByteView bytes) {
  constexpr std::size_t kFieldBytes = 64;
  std::optional<Label> label;
  const Failure failure = Failure::of([&] { label = decode_label(bytes); });
  require(!failure || failure.code == ENOTSUP);
  if (!label) return;
  require(begins_with(encode(*label), bytes.first(kFieldBytes)));
  const auto key = label->key_slot ? MasterKey::generate() : nullptr;
  require(decode_label(encode(*label, key.get()), key.get()) == label);
  Bytes corrupt(bytes.begin(), bytes.end());
  corrupt[label->epoch.id % corrupt.size()] ^= 1;
  require(!decode_label(corrupt));
}

void try_shard_name(std::string_view path) {
  const std::optional<ShardName> name = ShardName::parse(path);
  if (!name) return;
  // What parses may be deleted as a stray, so it must be a file of ours.
  require(name->path() == path && name->index < codec::kMaxShards);
  require(path.starts_with("mendfs.") && path.find("..") == std::string_view::npos);
}

void try_frame(ByteView bytes) {
  const std::optional<Frame> frame = decode_frame(bytes);
  if (!frame) return;
  require(begins_with(bytes, encode(*frame)));
  // A scan moves on by this many rows.
  require(frame->rows() > 0 && frame->rows() * kPayloadBytes > frame->body_bytes);
  require((frame->position() == frame->after) == (frame->kind != FrameKind::kRecord));
}

void try_mark(ByteView bytes) {
  for (const FrameKind kind : {FrameKind::kCheckpoint, FrameKind::kEarlierCheckpoint}) {
    CheckpointMark shortest;
    if (kind == FrameKind::kEarlierCheckpoint) shortest.image_position.emplace();
    const Failure failure = Failure::of(
        [&] { require(begins_with(bytes, encode(decode_checkpoint_mark(kind, bytes)))); });
    require(failure.code == (bytes.size() < encode(shortest).size() ? EBADMSG : 0));
  }
}

void try_acl(std::string_view attribute) {
  std::optional<fs::Acl> acl;
  const Failure failure = Failure::of([&] { acl.emplace(attribute); });
  require(!failure || failure.code == EINVAL);
  if (!acl) return;
  const std::uint32_t mode = acl->permissions();
  require(mode <= 0777 && acl->attribute() == attribute);
  acl->set_permissions(~mode);
  require(fs::Acl(acl->attribute()).permissions() == (~mode & 0777));
  acl->set_permissions(mode);
  require(acl->attribute() == attribute);
}

Bytes acl_with(std::initializer_list<std::uint16_t> tags) {
  ByteWriter out;
  out.put(std::uint32_t{2});
  for (const std::uint16_t tag : tags) out.put(tag).put(std::uint16_t{5}).put(std::uint32_t{1000});
  return out.bytes();
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all = {encode(Label{{1}, {2}, {3, 4}}),
                            encode(Frame{FrameKind::kRecord, {1, 2}, {3}, 5000}),
                            encode(Frame{FrameKind::kCheckpoint, {1, 2}, {3}, 48}),
                            encode(CheckpointMark{1, 8192}),
                            acl_with({1, 4, 32}),
                            acl_with({1, 2, 4, 8, 16, 32})};
  for (const SegmentKind kind : {SegmentKind::kData, SegmentKind::kLog, SegmentKind::kCheckpoint}) {
    const std::string path = ShardName{{kind, 0xfeed, 4711}, 12}.path();
    all.emplace_back(path.begin(), path.end());
  }
  return all;
}

void run(ByteView input) {
  const std::string_view text(reinterpret_cast<const char*>(input.data()), input.size());
  try_label(input);
  ByteWriter hashed;
  hashed.put(input).pad_to(kBlockBytes - sizeof(Sha256));
  try_label(hashed.put(sha256(hashed.bytes())).bytes());
  try_shard_name(text);
  try_frame(input);
  try_mark(input);
  try_acl(text);
}

}  // namespace mendfs::fuzz
