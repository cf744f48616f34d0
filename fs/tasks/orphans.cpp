#include "fs/tasks/orphans.h"

#include <fmt/core.h>
#include <algorithm>

#include "fs/state/disks.h"

namespace mendfs::fs {

using backend::Disk;
using backend::DiskId;
using backend::IoClass;
using backend::ShardName;
using OrphanKind = Orphan::Kind;

bool OrphanFinder::is_log_whole() const {
  return log_.available_copies() > 0 && !log_.needs_repair() && !may_lack_data(metadata_, pool_);
}

std::optional<OrphanKind> OrphanFinder::kind_of(DiskId disk, const std::string& path) const {
  if (path.starts_with(backend::kAsideFolder)) {
    const bool is_ours = ShardName::parse(path.substr(path.rfind(backend::kLogFolder))).has_value();
    return is_ours ? std::optional(OrphanKind::kSetAside) : std::nullopt;
  }
  if (path.ends_with(backend::kStagedSuffix)) {
    // No record ever names one, and no rebuild runs while the caller has the maintenance lock.
    const auto name = ShardName::parse(path.substr(0, path.size() - backend::kStagedSuffix.size()));
    return name ? std::optional(OrphanKind::kLeftover) : std::nullopt;
  }
  const std::optional<ShardName> name = ShardName::parse(path);
  if (!name) return std::nullopt;
  return name->segment.kind == backend::SegmentKind::kData ? kind_of_data(disk, *name)
                                                           : kind_of_log(disk, *name);
}

std::optional<OrphanKind> OrphanFinder::kind_of_data(DiskId disk, const ShardName& name) const {
  const auto& [id, index] = name;
  const Metadata::Lock state = metadata_.lock();
  const std::optional<backend::Segment> segment = state->catalogue.find(id.number);
  if (segment && segment->id == id && index < segment->shards.size()) {
    if (segment->shards[index].disk == disk) return std::nullopt;
    if (!segment->available(pool_, backend::ShardState::kIntact)[index]) {
      return OrphanKind::kNeeded;
    }
  } else if (!segment && state->extents.any_in_segment(id.number)) {
    return OrphanKind::kNeeded;
  }
  if (state->deletions.has({number_of(disk), id.number, index, id.epoch_id})) {
    return OrphanKind::kFreed;
  }

  const std::vector<meta::EpochRow> epochs = state->settings.epochs();
  // Each commit records the next segment number, so no commit refers to a segment from there on.
  const auto epoch = std::ranges::find(epochs, id.epoch_id, &meta::EpochRow::id);
  if (epoch == epochs.end()) return OrphanKind::kSetAside;
  const auto next = std::next(epoch);
  if (next == epochs.end()) {
    if (id.number >= state->settings.volume().next_segment) return std::nullopt;
  } else if (next->saw_whole_log && id.number >= next->first_segment) {
    return OrphanKind::kLeftover;
  }
  return OrphanKind::kSetAside;
}

std::optional<OrphanKind> OrphanFinder::kind_of_log(DiskId disk, const ShardName& name) const {
  if (log_.uses(name.segment)) return std::nullopt;
  if (!is_log_whole()) return OrphanKind::kOldLog;
  const Metadata::Lock state = metadata_.lock();
  const std::vector<meta::EpochRow> epochs = state->settings.epochs();
  const std::uint64_t log_from_epoch = state->settings.log_from_epoch(number_of(disk));
  // On a disk that is in step, an epoch that the history lacks died before it wrote anything.
  const auto epoch = std::ranges::find(epochs, name.segment.epoch_id, &meta::EpochRow::id);
  const bool is_own = epoch != epochs.end()
                          ? epoch->number >= log_from_epoch
                          : !epochs.empty() && log_from_epoch < epochs.back().number;
  return is_own ? OrphanKind::kLeftover : OrphanKind::kSetAside;
}

std::vector<std::string> OrphanFinder::paths_in(DiskId disk, const std::string& folder) const {
  std::vector<std::string> paths =
      pool_.ask(disk, IoClass::kBackground, [folder](Disk& on) { return on.list(folder); });
  for (std::string& path : paths) path.insert(0, folder + "/");
  return paths;
}

std::vector<std::string> OrphanFinder::shard_folders(DiskId disk) const {
  std::vector<std::string> folders = paths_in(disk, backend::kDataFolder);
  folders.emplace_back(backend::kLogFolder);
  for (const std::string& folder : paths_in(disk, backend::kAsideFolder)) {
    folders.push_back(fmt::format("{}/{}", folder, backend::kLogFolder));
  }
  return folders;
}

std::vector<Orphan> OrphanFinder::in_folder(DiskId disk, const std::string& folder) const {
  std::vector<Orphan> orphans;
  for (std::string& path : paths_in(disk, folder)) {
    const std::optional<OrphanKind> kind = kind_of(disk, path);
    if (!kind) continue;
    Orphan orphan{std::move(path), *kind};
    if (orphan.is_kept()) {
      const auto info = pool_.ask(disk, IoClass::kBackground,
                                  [name = orphan.path](Disk& on) { return on.stat(name); });
      if (!info) continue;
      orphan.info = *info;
    }
    orphans.push_back(std::move(orphan));
  }
  return orphans;
}

std::vector<Orphan> OrphanFinder::on_disk(DiskId disk) const {
  std::vector<Orphan> orphans;
  for (const std::string& folder : shard_folders(disk)) {
    std::ranges::move(in_folder(disk, folder), std::back_inserter(orphans));
  }
  return orphans;
}

}  // namespace mendfs::fs
