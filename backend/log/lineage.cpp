#include "backend/log/lineage.h"

#include <algorithm>

#include "backend/segment/seal.h"

namespace mendfs::backend {
namespace {

std::vector<ShardName> shards_in(Directory& disk, const std::string& folder) {
  std::vector<ShardName> names;
  for (std::string file : disk.list(folder)) {
    if (const auto name = ShardName::parse(file.insert(0, folder + "/"))) names.push_back(*name);
  }
  return names;
}

std::vector<ShardName> data_shards_on(Directory& disk) {
  std::vector<ShardName> names;
  for (std::string folder : disk.list(kDataFolder)) {
    std::ranges::copy(shards_in(disk, folder.insert(0, std::string(kDataFolder) + "/")),
                      std::back_inserter(names));
  }
  return names;
}

/// The heads of the frames in one copy of a log segment, as far as they can be read.
std::vector<Frame> frames_in(Directory& disk, const Identity& identity, const ShardName& name) {
  const std::uint64_t blocks = disk.stat(name.path()).value_or(FileInfo{}).size / kBlockBytes;
  if (blocks == 0) return {};
  const std::unique_ptr<File> file = disk.open(name.path(), Access::kRead);
  const Sealer sealer(identity, name);
  const Blocks block(1);
  std::vector<Frame> frames;
  for (std::uint64_t at = block_of_row(0); at < blocks;) {
    bool is_sound = false;
    const Failure failure = Failure::of([&] {
      is_sound = file->read(at * kBlockBytes, block.bytes()) == kBlockBytes &&
                 sealer.unseal(block.at(0), at);
    });
    if (failure.code != EIO) failure.throw_if_failed();
    const auto frame = is_sound ? decode_frame(block.bytes()) : std::nullopt;
    const bool is_head = frame && frame->epoch.id == name.segment.epoch_id;
    if (is_head) frames.push_back(*frame);
    at += is_head ? frame->rows() : 1;
  }
  return frames;
}

}  // namespace

std::vector<Lineage::Start>::const_iterator Lineage::find(std::uint64_t epoch_id) const {
  return std::ranges::find(epochs_, epoch_id, &Start::epoch_id);
}

bool Lineage::includes(const Frame& frame) const {
  const auto epoch = find(frame.epoch.id);
  return epoch != epochs_.end() && (std::next(epoch) == epochs_.end() ||
                                    frame.position().record <= std::next(epoch)->base_record);
}

bool Lineage::is_rivalled_by(const Frame& frame) const {
  if (includes(frame)) return false;
  const auto epoch = find(frame.epoch.id);
  // An epoch's first record only announces it.
  if (epoch == epochs_.end()) return frame.position().record > frame.base_record + 1;
  // A frame is written once all before it has been acknowledged.
  return frame.after.record > std::next(epoch)->base_record;
}

bool Lineage::is_rivalled_on(Directory& disk, const Identity& identity) const {
  return !epochs_.empty() &&
         std::ranges::any_of(shards_in(disk, kLogFolder), [&](const ShardName& name) {
           return name.segment.kind == SegmentKind::kLog &&
                  name.segment.epoch_id != epochs_.back().epoch_id &&
                  std::ranges::any_of(frames_in(disk, identity, name),
                                      [&](const Frame& frame) { return is_rivalled_by(frame); });
         });
}

std::set<std::uint64_t> Lineage::strange_epochs_on(Directory& disk, SegmentKind kind) const {
  std::set<std::uint64_t> strange;
  for (const ShardName& name :
       kind == SegmentKind::kData ? data_shards_on(disk) : shards_in(disk, kLogFolder)) {
    if (!knows(name.segment.epoch_id)) strange.insert(name.segment.epoch_id);
  }
  return strange;
}

void Lineage::erase_rival_on(Directory& disk) const {
  // The log goes last, so that a disk on which this was cut short is still known for a rival.
  for (const ShardName& name : data_shards_on(disk)) {
    if (!knows(name.segment.epoch_id)) disk.remove(name.path());
  }
  for (const ShardName& name : shards_in(disk, kLogFolder)) {
    if (name.segment.epoch_id != epochs_.back().epoch_id) disk.remove(name.path());
  }
  if (disk.stat(kLogFolder)) disk.sync_folder(kLogFolder);
}

}  // namespace mendfs::backend
