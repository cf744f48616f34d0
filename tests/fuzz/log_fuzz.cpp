// Whole logs on two disks. An input is a list of appends, each of them: its flags (1), its segment
// (1), its length (2), and its bytes. The harness seals them, and makes their hashes right if the
// flags say so, since no fuzzer would get past either.

#include <fstream>

#include "backend/log/history.h"
#include "backend/log/standing.h"
#include "backend/segment/checksum.h"
#include "tests/fuzz/harness.h"
#include "tests/support/memory_disks.h"

namespace mendfs::fuzz {
namespace {

using namespace backend;

constexpr Uuid kVolume{1};
constexpr std::size_t kDisks = 2;
constexpr std::size_t kMaxAppends = 24;

enum Flag : std::uint8_t {
  kHashBody = 1,
  kFollowLast = 2,
  kIsImage = 4,
  // Each of these has a bit for each disk.
  kCorrupt = 8,
  kLeftOut = 32,
  kTorn = 128,
};

struct Files {
  std::array<std::map<std::string, Bytes>, kDisks> on;
  /// The frames that start a sound block of a log segment of their own epoch.
  std::array<std::vector<Frame>, kDisks> heads;

  void append(SegmentId segment, ByteView bytes, std::uint8_t flags) {
    for (std::size_t disk = 0; disk < kDisks; ++disk) {
      if ((flags & (kLeftOut << disk)) != 0) continue;
      const ShardName name{segment, disk};
      Bytes& file = on.at(disk)[name.path()];
      for (Input rest(bytes); !rest.empty();) {
        const std::size_t block = std::max<std::size_t>(divide_up(file.size(), kBlockBytes), 1);
        file.resize((block + 1) * kBlockBytes);
        const std::span<std::uint8_t> out = std::span(file).last(kBlockBytes);
        std::ranges::copy(rest.take(kPayloadBytes), out.begin());
        if ((flags & (kCorrupt << disk)) != 0) continue;
        Checksummer(Identity{kVolume}, name).apply(out.data(), block);
        const std::optional<Frame> head = decode_frame(out);
        if (head && segment.kind == SegmentKind::kLog && head->epoch.id == segment.epoch_id) {
          heads.at(disk).push_back(*head);
        }
      }
      if ((flags & kTorn) != 0) file.resize(minus(file.size(), 100));
    }
  }
};

Files files_of(Input input) {
  Files files;
  Position last;
  for (std::size_t count = 0; count < kMaxAppends && !input.empty(); ++count) {
    const auto flags = input.take<std::uint8_t>();
    const auto place = input.take<std::uint8_t>();
    const ByteView raw = input.take(input.take<std::uint16_t>());
    Bytes bytes(raw.begin(), raw.end());
    if (std::optional<Frame> frame = decode_frame(raw)) {
      if ((flags & kHashBody) != 0) {
        frame->body_bytes = raw.size() - Frame::kBytes;
        frame->body_hash = sha256(raw.subspan(Frame::kBytes));
      }
      if ((flags & kFollowLast) != 0) frame->after = last;
      last = frame->position();
      std::ranges::copy(encode(*frame), bytes.begin());
    }
    const SegmentKind kind = (flags & kIsImage) != 0 ? SegmentKind::kCheckpoint : SegmentKind::kLog;
    files.append({kind, place / 16U % 4, place % 4U}, bytes, flags);
  }
  return files;
}

void try_history(const History& history, ByteView input) {
  if (history.empty()) return;
  const Frame& tip = history.tip();
  const Position end = tip.position();
  require(history.contains(end) && history.contains(tip.after));

  std::optional<Sha256> last_body;
  history.replay({}, [&](const Frame&, ByteView body) { last_body = sha256(body); });
  if (end.record > tip.after.record) require(last_body == tip.body_hash);

  const std::vector<Segment> live = history.live_segments(false);
  require(live.empty() || live.front().id.kind == SegmentKind::kCheckpoint);
  require(history.live_segments(true).size() == live.size());

  const std::filesystem::path file = scratch() / "image";
  if (const std::optional<Position> at = history.restore_checkpoint(file)) {
    require(history.contains(*at) && at->record <= end.record && !live.empty());
    std::ifstream in(file, std::ios::binary);
    const Bytes image(std::istreambuf_iterator<char>(in), {});
    // Only a mark can vouch for it, and marks come from the input as they are.
    require(!std::ranges::search(input, sha256(image)).empty());
  }
}

void add_append(ByteWriter& out, std::uint8_t flags, std::uint8_t place, ByteView bytes) {
  out.put(flags).put(place).put(static_cast<std::uint16_t>(bytes.size())).put(bytes);
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  ByteWriter out;
  const auto add_frame = [&](FrameKind kind, std::uint8_t epoch, ByteView body, int flags) {
    ByteWriter frame;
    frame.put(encode(Frame{kind, {epoch, epoch}})).put(body);
    add_append(out, static_cast<std::uint8_t>(flags | kHashBody | kFollowLast),
               static_cast<std::uint8_t>(epoch * 16 + 2), frame.bytes());
    all.push_back(out.bytes());
  };
  const Bytes image(40, 7);
  add_append(out, kIsImage, 0x11, image);
  add_frame(FrameKind::kCheckpoint, 1, encode(CheckpointMark{1, image.size(), sha256(image)}), 0);
  for (const int flags : {0, +kCorrupt, +kLeftOut}) add_frame(FrameKind::kRecord, 1, image, flags);
  add_frame(FrameKind::kRecord, 2, image, 0);
  add_frame(FrameKind::kRecord, 3, image, kTorn);
  add_frame(FrameKind::kRecord, 2, Bytes(kPayloadBytes, 9), 0);
  return all;
}

void run(ByteView input) {
  const Files files = files_of(Input(input));
  const EpochHistory epoch_history({{{1, 1}, 0}, {{2, 2}, 1}}, 2);
  std::map<std::filesystem::path, std::shared_ptr<testing::MemoryDisk>> disks;
  Pool pool(
      Identity{kVolume}, [&](const std::filesystem::path& path) { return disks.at(path)->open(); },
      std::chrono::minutes(1));
  for (std::uint8_t i = 0; i < kDisks; ++i) {
    const Member member{static_cast<DiskId>(i + 1), Uuid{2, i}, "/" + std::to_string(i), i};
    disks[member.path] =
        std::make_shared<testing::MemoryDisk>(std::make_shared<testing::Chassis>(), 0);
    const std::unique_ptr<Directory> directory = disks[member.path]->open();
    write_label(*directory, {kVolume, member.uuid});
    directory->make_folder(kLogFolder);
    for (const auto& [name, bytes] : files.on.at(i)) {
      directory->open(name, Access::kCreate)->write(0, bytes);
    }
    const auto has_diverged = [&](const Frame& frame) { return epoch_history.diverges_at(frame); };
    if (standing_of(*directory, std::nullopt, Identity{kVolume}, epoch_history, {}) !=
        Standing::kInStep) {
      require(std::ranges::any_of(files.heads.at(i), has_diverged));
    }
    pool.add(member);
  }
  pool.probe();

  std::optional<History> history;
  const Failure failure = Failure::of([&] { history.emplace(pool); });
  // A mark that is too short, though its hash is right.
  require(!failure || failure.code == EBADMSG);
  if (!history) return;
  try_history(*history, input);
  if (!history->empty()) try_history(history->without_epoch(history->tip().epoch.id), input);
  for (const History::End& end : history->ends({DiskId{1}})) {
    require(history->ending_at(end.position).contains(end.position));
  }
  // What a log says is never the fault of its disk.
  for (const DiskStatus& disk : pool.disks()) require(is_readable(disk.state));
}

}  // namespace mendfs::fuzz
