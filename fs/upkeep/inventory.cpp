#include "fs/upkeep/inventory.h"

#include <algorithm>

namespace mendfs::fs {
namespace {

using backend::Disk;
using backend::DiskId;
using backend::Lane;
using backend::Segment;
using backend::ShardName;
using backend::ShardState;

void take_stock(Store& store, DiskId disk, const Segment& segment) {
  const auto shard = std::ranges::find(segment.shards, disk, &backend::Shard::disk);
  if (shard == segment.shards.end()) return;
  const auto index = static_cast<std::size_t>(shard - segment.shards.begin());
  const ShardState state = state_by_length(store, segment, index);
  if (state == shard->state) return;
  const backend::Findings findings{{{index, state}}};
  if (segment.id.kind == backend::SegmentKind::kData) {
    store.lock()->catalogue.note_faults(segment, findings.faults);
  } else {
    store.log().note_findings(segment.id, findings);
  }
}

/// Decides what files are strays, from one look at the epochs.
class Judge {
 public:
  Judge(Store& store, DiskId disk)
      : store_(&store), disk_(disk), epochs_(store.lock()->settings.epochs()) {}

  [[nodiscard]] std::optional<Stray> judge(const std::string& path) const {
    if (path.ends_with(backend::kStagedSuffix)) {
      const bool ours =
          ShardName::parse(path.substr(0, path.size() - backend::kStagedSuffix.size())).has_value();
      return ours ? std::optional(Stray{path, true}) : std::nullopt;
    }
    const std::optional<ShardName> name = ShardName::parse(path);
    if (!name) return std::nullopt;
    const std::optional<bool> certain =
        name->segment.kind == backend::SegmentKind::kData ? judge_data(*name) : judge_log(*name);
    return certain ? std::optional(Stray{path, *certain}) : std::nullopt;
  }

 private:
  // These two return nothing if the file is in use, and otherwise whether it is certainly not.

  [[nodiscard]] std::optional<bool> judge_data(const ShardName& name) const {
    const std::optional<Segment> segment = store_->lock()->catalogue.find(name.segment.number);
    if (!segment && store_->lock()->extents.any_in_segment(name.segment.number)) return false;
    if (!segment || segment->id != name.segment) return was_seen_through(name.segment);
    if (name.index >= segment->shards.size()) return false;
    if (segment->shards[name.index].disk == disk_) return std::nullopt;
    return segment->at_hand(store_->pool(), ShardState::kSound).test(name.index);
  }

  [[nodiscard]] std::optional<bool> judge_log(const ShardName& name) const {
    backend::Log& log = store_->log();
    if (std::ranges::count(log.segments(), name.segment, &Segment::id) > 0) return std::nullopt;
    return log.copies_at_hand() > 0 && !log.is_mendable() && was_seen_through(name.segment);
  }

  /// Whether this history knows all that ever became of a segment.
  [[nodiscard]] bool was_seen_through(const backend::SegmentId& id) const {
    const auto epoch = std::ranges::find(epochs_, id.epoch_id, &meta::EpochRow::id);
    if (epoch == epochs_.end()) return false;
    const auto next = std::next(epoch);
    if (next == epochs_.end()) return epoch->id == store_->epoch().id;
    return next->saw_whole_log ||
           (id.kind == backend::SegmentKind::kData && id.number < next->first_segment);
  }

  Store* store_;
  DiskId disk_;
  std::vector<meta::EpochRow> epochs_;
};

std::vector<std::string> paths_in(Store& store, DiskId disk, const std::string& folder) {
  std::vector<std::string> paths =
      store.pool().ask(disk, Lane::kUpkeep, [folder](Disk& on) { return on.list(folder); });
  for (std::string& path : paths) path.insert(0, folder + "/");
  return paths;
}

std::vector<std::string> shard_folders(Store& store, DiskId disk) {
  std::vector<std::string> folders = paths_in(store, disk, backend::kDataFolder);
  folders.emplace_back(backend::kLogFolder);
  std::ranges::sort(folders);
  return folders;
}

std::vector<Stray> strays_in(Store& store, DiskId disk, std::span<const std::string> folders) {
  const Judge judge(store, disk);
  std::vector<Stray> strays;
  for (const std::string& folder : folders) {
    for (const std::string& path : paths_in(store, disk, folder)) {
      if (std::optional<Stray> stray = judge.judge(path)) strays.push_back(std::move(*stray));
    }
  }
  return strays;
}

void sweep(Store& store, DiskId disk, std::vector<Stray> strays) {
  if (std::ranges::none_of(strays, &Stray::is_certain)) return;

  // A commit that was under way may have been writing some of them; after it, they are known. And
  // whatever made the others strays must be durable before they go.
  store.committer().commit();
  const Judge judge(store, disk);
  std::erase_if(strays, [&](const Stray& stray) {
    const std::optional<Stray> still = judge.judge(stray.path);
    return !still || !still->is_certain;
  });
  store.committer().commit();

  for (const Stray& stray : strays) {
    const auto remove = [path = stray.path](Disk& on) { on.remove(path); };
    store.pool().submit(disk, Lane::kUpkeep, remove).wait().throw_if_failed();
  }
}

}  // namespace

ShardState state_by_length(Store& store, const Segment& segment, std::size_t index) {
  const backend::Shard& shard = segment.shards[index];
  const std::optional<std::uint64_t> size = store.pool().ask(
      shard.disk, Lane::kRead,
      [path = ShardName{segment.id, index}.path()](Disk& on) { return on.size_of(path); });
  if (!size) return ShardState::kMissing;
  // Its length does not make sound a shard that was down as missing: its sync may have failed.
  if (shard.state == ShardState::kMissing) return ShardState::kRotten;
  return *size < segment.shard_bytes() ? std::max(shard.state, ShardState::kRotten) : shard.state;
}

std::optional<std::uint64_t> take_inventory(Store& store, DiskId disk, std::uint64_t after) {
  constexpr std::size_t kPage = 256;
  if (after == 0) {
    for (const Segment& segment : store.log().segments()) take_stock(store, disk, segment);
  }
  const std::vector<std::uint64_t> numbers =
      store.lock()->segments.on_disk(number_of(disk), after, kPage);
  for (const std::uint64_t number : numbers) {
    if (const auto segment = store.find_segment(number)) take_stock(store, disk, *segment);
  }
  return numbers.size() == kPage ? std::optional(numbers.back()) : std::nullopt;
}

std::vector<Stray> find_strays(Store& store, DiskId disk) {
  return strays_in(store, disk, shard_folders(store, disk));
}

void sweep_strays(Store& store, DiskId disk) { sweep(store, disk, find_strays(store, disk)); }

std::optional<std::uint64_t> sweep_some_strays(Store& store, DiskId disk, std::uint64_t after) {
  constexpr std::size_t kFolders = 4;
  const std::vector<std::string> folders = shard_folders(store, disk);
  const std::span rest = std::span(folders).subspan(std::min(after, folders.size()));
  sweep(store, disk, strays_in(store, disk, rest.first(std::min(kFolders, rest.size()))));
  return rest.size() > kFolders ? std::optional(after + kFolders) : std::nullopt;
}

}  // namespace mendfs::fs
