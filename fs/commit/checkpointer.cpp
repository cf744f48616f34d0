#include "fs/commit/checkpointer.h"

#include <algorithm>

#include "backend/log/aside.h"
#include "backend/runtime/logging.h"
#include "fs/opening/replay.h"
#include "fs/state/disks.h"
#include "meta/audit.h"

namespace mendfs::fs {

/// For disks that were restored from a backup but bear the current stamp. The freed shards and the
/// superseded log on them may be what the admin wants back, so they are set aside, not deleted.
void Checkpointer::set_backup_aside() {
  logging::warning(
      "the log on the disks had gone back, as in a backup; what it names is set aside");
  const std::vector<backend::Segment> live = log_.segments();
  const auto move_old_log = [live](backend::Disk& disk) {
    disk.modify([&](backend::Directory& directory) {
      std::vector<backend::ShardName> names = shards_in(directory, backend::kLogFolder);
      std::erase_if(names, [&](const backend::ShardName& name) {
        return std::ranges::count(live, name.segment, &backend::Segment::id) > 0;
      });
      set_log_aside(directory, names);
    });
  };
  for (const backend::DiskStatus& disk : pool_.disks()) {
    std::ignore = pool_.submit(disk.member.id, backend::IoClass::kWrite, move_old_log).wait();
  }
}

// Free space must double to count. Otherwise another program's churn could cause constant retries.
bool Checkpointer::Conditions::may_be_better_than(const Conditions& before) const {
  const auto is_alike = [](std::uint64_t now, std::uint64_t then) {
    return now / 2 <= std::max<std::uint64_t>(then, 8);
  };
  return pool_generation != before.pool_generation ||
         !std::ranges::equal(free_space, before.free_space, is_alike);
}

Checkpointer::Conditions Checkpointer::conditions() const {
  Conditions now{pool_.generation(), {0}};
  // Commits must go on even if the database's file system has failed.
  std::ignore =
      Failure::of([&] { now.free_space[0] = directory_.free_bytes() / backend::kBlockBytes; });
  for (const backend::DiskStatus& disk : pool_.disks()) {
    now.free_space.push_back(disk.space.free_bytes / backend::kBlockBytes);
    now.free_space.push_back(disk.space.free_files);
  }
  return now;
}

bool Checkpointer::is_due() const {
  if (!access_.is_writable()) return false;
  if (has_failed_) return Clock::now() >= retry_at_ || conditions().may_be_better_than(tried_in_);
  return log_.needs_repair() || log_.is_overgrown();
}

/// Returns the position of the image, which is that of the last save.
backend::Position Checkpointer::export_image(const std::filesystem::path& image,
                                             const backend::Position& least) const {
  meta::WorkingCopy::export_image(metadata_.file(), image);
  meta::WorkingCopy copy(image);
  const backend::Position position = to_position(copy.mark());
  std::vector<std::string> faults = meta::audit(copy.database());
  if (!copy.rows_are_intact()) faults.emplace_back("its rows fail their checksum");
  const bool is_later_save = position.record > least.record &&
                             position.record <= log_.position().record &&
                             epoch_history_of(copy.database()).last_epoch() == access_.epoch;
  if (position != least && !is_later_save) {
    faults.emplace_back("its file has been replaced by another");
  }
  if (!faults.empty()) {
    metadata_.lock()->working_copy.drop_page_sums();
    throw Error(EIO, "the database is damaged (" + faults.front() +
                         "); unmount, and run `mendfs fsck --repair`");
  }
  return position;
}

void Checkpointer::write(const TakeLock& pause, const TakeLock& hold) {
  const ScratchDatabase image(directory_, "checkpoint");
  HeldLock held = pause();
  if (!metadata_.lock()->working_copy.is_saved()) {
    throw Error(ENOSPC, "the file system of the VOLUME directory is full or failing");
  }
  const backend::Position began_at = log_.position();
  const auto checkpoint = log_.begin_checkpoint();
  held.unlock();

  checkpoint->store(image.path(), export_image(image.path(), began_at));
  // While data may be unreadable, keep the old log: on a disk that has returned, it describes the
  // old shards. Do so only once per change of disks, or the kept logs would fill the disks.
  const std::uint64_t generation = pool_.generation();
  const bool is_restored = log_.check_for_rollback();
  const bool keeps_obsolete =
      is_restored || (written_in_ != generation && may_lack_data(metadata_, pool_));

  std::vector<backend::Segment> obsolete;
  {
    const HeldLock ending = hold();
    // First, since nothing else shows the rollback once the old log has been superseded.
    for (const backend::DiskStatus& disk :
         is_restored ? pool_.disks() : std::vector<backend::DiskStatus>()) {
      metadata_.lock()->deletions.erase_all_on(number_of(disk.member.id));
    }
    obsolete = log_.finish_checkpoint(*checkpoint, keeps_obsolete);
    written_in_ = generation;
    if (is_restored) set_backup_aside();
  }
  // Safe to delete: the new checkpoint and its mark are durable.
  for (const backend::Segment& segment : obsolete) {
    for (const backend::Job& job : backend::start_removing(pool_, segment)) {
      std::ignore = job.wait();
    }
  }
}

Failure Checkpointer::try_to_write(const TakeLock& pause, const TakeLock& hold) {
  constexpr std::chrono::minutes kRetryPause(1);
  tried_in_ = conditions();
  Failure failure = Failure::of([&] { write(pause, hold); });
  if (!has_failed_.exchange(failure.code != 0) && failure) {
    logging::warning("cannot write a checkpoint: " + failure.message);
  }
  retry_at_ = Clock::now() + kRetryPause;
  // The attempt itself may have found a disk to be full, so remember the lower figures.
  const Conditions after = conditions();
  for (std::size_t i = 0; i < std::min(after.free_space.size(), tried_in_.free_space.size()); ++i) {
    tried_in_.free_space[i] = std::min(tried_in_.free_space[i], after.free_space[i]);
  }
  return failure;
}

}  // namespace mendfs::fs
