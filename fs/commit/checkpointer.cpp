#include "fs/commit/checkpointer.h"

#include <algorithm>

#include "backend/log/aside.h"
#include "backend/runtime/logging.h"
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
    metadata_.lock()->deletions.erase_all_on(number_of(disk.member.id));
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
  if (failure_) return Clock::now() >= retry_at_ || conditions().may_be_better_than(tried_in_);
  return log_.needs_repair() || log_.is_overgrown();
}

void Checkpointer::write() {
  if (!metadata_.lock()->working_copy.is_saved()) {
    throw Error(ENOSPC, "the file system of the VOLUME directory is full or failing");
  }
  const ScratchDatabase image(directory_, "checkpoint");
  meta::WorkingCopy::export_image(metadata_.file(), image.path());
  {
    meta::WorkingCopy copy(image.path());
    std::vector<std::string> faults = meta::audit(copy.database());
    if (!copy.rows_are_intact()) faults.emplace_back("its rows fail their checksum");
    if (copy.mark().hash != metadata_.lock()->working_copy.mark().hash) {
      faults.emplace_back("its file has been replaced by another");
    }
    if (!faults.empty()) {
      throw Error(EIO, "the database is damaged (" + faults.front() +
                           "); unmount, and run `mendfs fsck --repair`");
    }
  }
  // While data may be unreadable, keep the old log: on a disk that has returned, it describes the
  // old shards. Do so only once per change of disks, or the kept logs would fill the disks.
  const std::uint64_t generation = pool_.generation();
  const bool is_restored = log_.check_for_rollback();
  log_.checkpoint(image.path(),
                  is_restored || (written_in_ != generation && may_lack_data(metadata_, pool_)));
  written_in_ = generation;
  if (is_restored) set_backup_aside();
}

void Checkpointer::try_to_write() {
  constexpr std::chrono::minutes kRetryPause(1);
  tried_in_ = conditions();
  const Failure failure = Failure::of([&] { write(); });
  if (failure && !failure_) logging::warning("cannot write a checkpoint: " + failure.message);
  failure_ = failure;
  retry_at_ = Clock::now() + kRetryPause;
  // The attempt itself may have found a disk to be full, so remember the lower figures.
  const Conditions after = conditions();
  for (std::size_t i = 0; i < std::min(after.free_space.size(), tried_in_.free_space.size()); ++i) {
    tried_in_.free_space[i] = std::min(tried_in_.free_space[i], after.free_space[i]);
  }
}

}  // namespace mendfs::fs
