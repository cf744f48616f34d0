#include "fs/tasks/sweeper.h"

#include "backend/log/aside.h"
#include "fs/opening/epoch.h"

namespace mendfs::fs {

using backend::Disk;
using backend::ShardName;

bool Sweeper::walk(backend::DiskId disk, bool is_first) {
  constexpr std::size_t kFoldersAtOnce = 4;
  if (is_first) {
    folders_ = orphans_.shard_folders(disk);
    set_aside_ = {};
  }
  for (std::size_t i = 0; i < kFoldersAtOnce && !folders_.empty(); ++i) {
    const std::string folder = std::move(folders_.back());
    folders_.pop_back();
    const bool clears_old_log = folder == backend::kLogFolder && orphans_.is_log_whole();
    const std::uint64_t oldest =
        clears_old_log ? oldest_log_epoch(*metadata_.lock(), log_, access_.epoch) : 0;
    const bool is_swept = sweep(disk, orphans_.in_folder(disk, folder));
    has_left_files_ |= !is_swept;
    if (clears_old_log && is_swept && orphans_.is_log_whole()) {
      // Sync the removals first: old log that a power cut brought back would count as set aside.
      pool_.run(disk, [folder](Disk& on) { on.sync_removals({folder}); });
      metadata_.lock()->settings.set_log_from_epoch(number_of(disk), oldest);
    }
  }
  if (!folders_.empty()) return true;
  metadata_.lock()->settings.note_set_aside(number_of(disk), set_aside_);
  return false;
}

bool Sweeper::sweep(backend::DiskId disk, std::vector<Orphan> orphans) {
  bool has_left_any = false;
  std::vector<ShardName> old_log;
  for (const Orphan& orphan : orphans) {
    has_left_any |= orphan.kind == Orphan::Kind::kOldLog;
    if (!orphan.is_kept()) continue;
    set_aside_ += {1, orphan.info.size};
    if (orphan.path.starts_with(backend::kLogFolder)) {
      old_log.push_back(ShardName::parse(orphan.path).value());
    }
  }
  if (!old_log.empty()) {
    pool_.run(disk, [old_log](Disk& on) {
      on.modify([&](backend::Directory& directory) { set_log_aside(directory, old_log); });
    });
  }

  std::erase_if(orphans,
                [](const Orphan& orphan) { return orphan.kind != Orphan::Kind::kLeftover; });
  if (orphans.empty()) return !has_left_any;
  // A running commit may be writing some of these files, and will record them. Also, the record
  // that makes the others leftovers must be durable before they are deleted.
  // The commit also waits for a checkpoint that is setting a restored log aside.
  if (log_.check_for_rollback() || Failure::of([&] { committer_.commit(); })) return false;
  for (const Orphan& orphan : orphans) {
    const std::optional<Orphan::Kind> kind = orphans_.kind_of(disk, orphan.path);
    has_left_any |= kind == Orphan::Kind::kOldLog;
    if (kind != Orphan::Kind::kLeftover) continue;
    pool_.run(disk, [path = orphan.path](Disk& on) { on.remove(path); });
  }
  return !has_left_any;
}

void Sweeper::sweep_disk(const MaintenanceLock& /*held*/, backend::DiskId disk) {
  arrivals_.walk_whole(disk, std::bind_front(&Sweeper::walk, this));
}

Outcome Sweeper::step(const Step& /*step*/) {
  const MaintenanceLock held = relocator_.lock();
  const std::uint64_t kept = log_.times_obsolete_kept();
  has_left_files_ |= std::exchange(times_obsolete_kept_, kept) != kept;
  const bool can_commit = !metadata_.lock()->commit_failure;
  if (has_left_files_ && can_commit && orphans_.is_log_whole()) {
    has_left_files_ = false;
    arrivals_.start_over();
  }
  if (arrivals_.is_done() || !inventory_.is_complete(held) || log_.needs_repair()) {
    return Outcome::idle(kDisksChanged | kDiskError | kFaultsChanged | kSpaceFreed |
                         (has_left_files_ ? EventSet{kFilesChanged} : 0U));
  }
  arrivals_.advance(std::bind_front(&Sweeper::walk, this));
  return Outcome::searched();
}

}  // namespace mendfs::fs
