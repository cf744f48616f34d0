#include "fs/tasks/orphans.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/log/aside.h"

namespace mendfs::fs {
namespace {

using backend::Disk;
using backend::DiskId;
using backend::IoClass;
using backend::ShardName;
using OrphanKind = Orphan::Kind;

/// Whether an obsolete log is no longer needed, to rebuild the database or to find old data.
bool is_log_whole(Store& store) {
  return store.log().available_copies() > 0 && !store.log().needs_repair() &&
         !store.may_lack_data();
}

/// Decides what each file is, from one look at the epochs.
class OrphanTest {
 public:
  OrphanTest(Store& store, DiskId disk)
      : store_(&store),
        disk_(disk),
        epochs_(store.lock()->settings.epochs()),
        log_from_epoch_(store.lock()->settings.log_from_epoch(number_of(disk))) {}

  /// Empty if the file is in use, may soon be, or is none of ours.
  [[nodiscard]] std::optional<OrphanKind> kind_of(const std::string& path) const {
    if (path.starts_with(backend::kAsideFolder)) {
      const bool is_ours =
          ShardName::parse(path.substr(path.rfind(backend::kLogFolder))).has_value();
      return is_ours ? std::optional(OrphanKind::kSetAside) : std::nullopt;
    }
    if (path.ends_with(backend::kStagedSuffix)) {
      // No record ever names one, and no rebuild runs while the caller has the turn.
      const auto name =
          ShardName::parse(path.substr(0, path.size() - backend::kStagedSuffix.size()));
      return name ? std::optional(OrphanKind::kLeftover) : std::nullopt;
    }
    const std::optional<ShardName> name = ShardName::parse(path);
    if (!name) return std::nullopt;
    return name->segment.kind == backend::SegmentKind::kData ? of_data(*name) : of_log(*name);
  }

 private:
  [[nodiscard]] std::optional<OrphanKind> of_data(const ShardName& name) const {
    const auto& [id, index] = name;
    const Metadata::Lock state = store_->lock();
    const std::optional<backend::Segment> segment = state->catalogue.find(id.number);
    if (segment && segment->id == id && index < segment->shards.size()) {
      if (segment->shards[index].disk == disk_) return std::nullopt;
      if (!segment->available(store_->pool(), backend::ShardState::kIntact)[index]) {
        return OrphanKind::kNeeded;
      }
    } else if (!segment && state->extents.any_in_segment(id.number)) {
      return OrphanKind::kNeeded;
    }
    if (state->deletions.has({number_of(disk_), id.number, index, id.epoch_id})) {
      return OrphanKind::kFreed;
    }

    // Each commit records the next number of a segment, so no commit knew one past that.
    const auto epoch = std::ranges::find(epochs_, id.epoch_id, &meta::EpochRow::id);
    if (epoch == epochs_.end()) return OrphanKind::kSetAside;
    const auto next = std::next(epoch);
    if (next == epochs_.end()) {
      if (id.number >= state->settings.volume().next_segment) return std::nullopt;
    } else if (next->saw_whole_log && id.number >= next->first_segment) {
      return OrphanKind::kLeftover;
    }
    return OrphanKind::kSetAside;
  }

  [[nodiscard]] std::optional<OrphanKind> of_log(const ShardName& name) const {
    if (std::ranges::count(store_->log().segments(), name.segment, &backend::Segment::id) > 0 ||
        !is_log_whole(*store_)) {
      return std::nullopt;
    }
    // On a disk that is in step, an epoch that the history lacks died before it wrote anything.
    const auto epoch = std::ranges::find(epochs_, name.segment.epoch_id, &meta::EpochRow::id);
    const bool is_own = epoch != epochs_.end()
                            ? epoch->number >= log_from_epoch_
                            : !epochs_.empty() && log_from_epoch_ < epochs_.back().number;
    return is_own ? OrphanKind::kLeftover : OrphanKind::kSetAside;
  }

  Store* store_;
  DiskId disk_;
  std::vector<meta::EpochRow> epochs_;
  std::uint64_t log_from_epoch_;
};

std::vector<std::string> paths_in(Store& store, DiskId disk, const std::string& folder) {
  std::vector<std::string> paths =
      store.pool().ask(disk, IoClass::kBackground, [folder](Disk& on) { return on.list(folder); });
  for (std::string& path : paths) path.insert(0, folder + "/");
  return paths;
}

std::vector<std::string> shard_folders(Store& store, DiskId disk) {
  std::vector<std::string> folders = paths_in(store, disk, backend::kDataFolder);
  folders.emplace_back(backend::kLogFolder);
  for (const std::string& folder : paths_in(store, disk, backend::kAsideFolder)) {
    folders.push_back(fmt::format("{}/{}", folder, backend::kLogFolder));
  }
  return folders;
}

std::vector<Orphan> orphans_in(Store& store, DiskId disk, const std::string& folder) {
  const OrphanTest test(store, disk);
  std::vector<Orphan> orphans;
  for (std::string& path : paths_in(store, disk, folder)) {
    const std::optional<OrphanKind> kind = test.kind_of(path);
    if (!kind) continue;
    Orphan orphan{std::move(path), *kind};
    if (orphan.is_kept()) {
      const auto info = store.pool().ask(disk, IoClass::kBackground,
                                         [name = orphan.path](Disk& on) { return on.stat(name); });
      if (!info) continue;
      orphan.info = *info;
    }
    orphans.push_back(std::move(orphan));
  }
  return orphans;
}

}  // namespace

std::vector<Orphan> find_orphans(Store& store, DiskId disk) {
  std::vector<Orphan> orphans;
  for (const std::string& folder : shard_folders(store, disk)) {
    std::ranges::move(orphans_in(store, disk, folder), std::back_inserter(orphans));
  }
  return orphans;
}

bool is_set_aside(Store& store, DiskId disk, const std::string& path) {
  return OrphanTest(store, disk).kind_of(path) == OrphanKind::kSetAside;
}

void sync_folders(Store& store, DiskId disk, const std::set<std::string>& folders) {
  const auto sync = [folders](Disk& on) { on.sync_removals(folders); };
  store.pool().submit(disk, IoClass::kBackground, sync).wait().throw_if_failed();
}

bool Sweep::step() {
  constexpr std::size_t kFoldersAtOnce = 4;
  if (!folders_) folders_ = shard_folders(*store_, disk_);
  for (std::size_t i = 0; i < kFoldersAtOnce && !folders_->empty(); ++i) {
    const std::string folder = std::move(folders_->back());
    folders_->pop_back();
    const bool settles_log = folder == backend::kLogFolder && is_log_whole(*store_);
    const std::uint64_t oldest = settles_log ? store_->oldest_log_epoch(*store_->lock()) : 0;
    sweep(orphans_in(*store_, disk_, folder));
    if (settles_log && is_log_whole(*store_)) {
      // Old log that a power cut brought back would from now on count as set aside.
      sync_folders(*store_, disk_, {folder});
      store_->lock()->settings.set_log_from_epoch(number_of(disk_), oldest);
    }
  }
  if (!folders_->empty()) return true;
  store_->lock()->settings.note_set_aside(number_of(disk_), set_aside_);
  return false;
}

void Sweep::sweep(std::vector<Orphan> orphans) {
  const auto run = [this](std::function<void(Disk&)> work) {
    store_->pool().submit(disk_, IoClass::kBackground, std::move(work)).wait().throw_if_failed();
  };
  std::vector<ShardName> old_log;
  for (const Orphan& orphan : orphans) {
    if (!orphan.is_kept()) continue;
    set_aside_ += {1, orphan.info.size};
    if (orphan.path.starts_with(backend::kLogFolder)) {
      old_log.push_back(ShardName::parse(orphan.path).value());
    }
  }
  if (!old_log.empty()) {
    run([old_log](Disk& on) {
      on.modify([&](backend::Directory& directory) { set_log_aside(directory, old_log); });
    });
  }

  std::erase_if(orphans, [](const Orphan& orphan) { return orphan.kind != OrphanKind::kLeftover; });
  if (orphans.empty()) return;
  // A commit that was under way may have been writing some of them; after it, they are known. And
  // the record that makes the others leftovers must be durable before they go.
  store_->committer().commit();
  if (store_->log().falls_short()) return;
  const OrphanTest test(*store_, disk_);
  for (const Orphan& orphan : orphans) {
    if (test.kind_of(orphan.path) != OrphanKind::kLeftover) continue;
    run([path = orphan.path](Disk& on) { on.remove(path); });
  }
}

}  // namespace mendfs::fs
