#include "backend/log/standing.h"

#include <algorithm>

#include "backend/segment/checksum.h"

namespace mendfs::backend {
namespace {

std::optional<Frame> last_frame_in(Directory& disk, const Identity& identity,
                                   const ShardName& name) {
  const std::uint64_t blocks = disk.stat(name.path()).value_or(FileInfo{}).size / kBlockBytes;
  if (blocks == 0) return std::nullopt;
  const std::unique_ptr<File> file = disk.open(name.path(), Access::kRead);
  const Checksummer checksummer(identity, name);
  const Blocks block(1);
  std::optional<Frame> last;
  for (std::uint64_t at = block_of_row(0); at < blocks;) {
    bool is_intact = false;
    const Failure failure = Failure::of([&] {
      is_intact = file->read(at * kBlockBytes, block.bytes()) == kBlockBytes &&
                  checksummer.verify_and_decrypt(block.at(0), at);
    });
    if (!is_io_failure(failure.code)) failure.throw_if_failed();
    const auto frame = is_intact ? decode_frame(block.bytes()) : std::nullopt;
    const bool is_head = frame && frame->epoch.id == name.segment.epoch_id;
    if (is_head) last = frame;
    at += is_head ? frame->rows() : 1;
  }
  return last;
}

bool names_a_foreign_commit(const Label& label, const EpochHistory& epoch_history) {
  const LastCommit& commit = label.last_commit;
  if (commit.record == 0) return false;
  const std::optional<std::uint64_t> end = epoch_history.end_of(commit.epoch_id);
  // A new epoch adopts the last record that it finds, even if that was never acknowledged.
  const bool is_taken_over = commit.epoch_id != label.epoch.id;
  return !end || commit.record > *end + (is_taken_over ? 1 : 0);
}

}  // namespace

std::vector<Frame> last_frames_on(Directory& disk, const Identity& identity,
                                  std::uint64_t except_id) {
  std::vector<Frame> frames;
  for (const ShardName& name : shards_in(disk, kLogFolder)) {
    if (name.segment.kind != SegmentKind::kLog || name.segment.epoch_id == except_id) continue;
    if (const auto frame = last_frame_in(disk, identity, name)) frames.push_back(*frame);
  }
  return frames;
}

bool holds_data_of(Directory& disk, std::uint64_t epoch_id) {
  return std::ranges::any_of(data_shards_on(disk), [&](const ShardName& name) {
    return name.segment.epoch_id == epoch_id;
  });
}

Standing standing_of(const DiskFacts& disk, const EpochHistory& epoch_history,
                     const Stamp& recorded) {
  const auto has_diverged = [&](const Frame& frame) { return epoch_history.diverges_at(frame); };
  if (std::ranges::any_of(disk.last_frames, has_diverged)) return Standing::kDiverged;
  if (!disk.label) return Standing::kInStep;

  const Label& label = *disk.label;
  if (names_a_foreign_commit(label, epoch_history)) return Standing::kDiverged;
  if (label.epoch.number == 0 || epoch_history.knows(label.epoch.id)) {
    return label.stamp().is_before(recorded) ? Standing::kRestored : Standing::kInStep;
  }
  if (disk.epoch_has_written) return Standing::kDiverged;
  // The label's epoch crashed before it committed. It may still have begun on a restored disk.
  const bool began_later =
      label.epoch.number > recorded.epoch.number && label.last_commit.record >= recorded.record;
  return began_later ? Standing::kInStep : Standing::kRestored;
}

Standing standing_of(Directory& disk, const std::optional<Label>& label, const Identity& identity,
                     const EpochHistory& epoch_history, const Stamp& recorded) {
  const std::uint64_t last_id = epoch_history.last_epoch().id;
  const bool is_writing = epoch_history.end_of(last_id) == EpochHistory::kOpenEnded;
  const bool is_foreign =
      label && label->epoch.number != 0 && !epoch_history.knows(label->epoch.id);
  return standing_of({label, last_frames_on(disk, identity, is_writing ? last_id : 0),
                      is_foreign && holds_data_of(disk, label->epoch.id)},
                     epoch_history, recorded);
}

}  // namespace mendfs::backend
