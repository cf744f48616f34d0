#include "fs/admin/replace.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/text.h"
#include "fs/admin/membership.h"
#include "fs/directory/validation.h"

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::DiskState;
using backend::DiskStatus;
using Disks = std::vector<DiskStatus>;

bool is_being_replaced(const Disks& disks, std::size_t slot) {
  return std::ranges::any_of(disks, [&](const DiskStatus& disk) {
    return disk.member.slot == slot && disk.member.replaced_by;
  });
}

void expect_space(Volume& volume, const Disks& disks, std::size_t slot,
                  const std::filesystem::path& path) {
  // For its label, a copy of the metadata, and a reserve.
  std::uint64_t needed = 8 * kMiB;
  for (const DiskStatus& disk : disks) {
    if (disk.member.slot != slot) continue;
    const std::vector<std::uint64_t> numbers =
        volume.metadata.lock()->segments.on_disk(number_of(disk.member.id));
    for (const std::uint64_t number : numbers) {
      if (const auto segment = volume.metadata.find_segment(number)) {
        needed += segment->shard_bytes();
      }
    }
  }
  const std::uint64_t free = volume.options->open_directory(path)->space().free_bytes;
  if (free >= needed) return;
  throw Error(
      ENOSPC,
      fmt::format("{} has {} free, and it takes {} to replace the old disk; name a larger disk",
                  path.native(), size_text(free), size_text(needed)));
}

}  // namespace

Replacement replace_disk(Volume& volume, const std::filesystem::path& old_path,
                         const std::filesystem::path& new_path, const Progress& progress) {
  volume.access.expect_writable();
  volume.pool.probe();
  Replacement result;
  const RepairTotals before = volume.repairer.totals();

  MaintenanceLock maintenance = volume.relocator.lock();
  const Disks disks = volume.pool.disks();
  const DiskStatus* const old = disk_at(disks, old_path);
  const DiskStatus* const member = disk_at(disks, new_path, true);
  if (old == nullptr || (old == member && !is_being_replaced(disks, old->member.slot))) {
    // A disk that `create` made has the id slot + 1, so any other id was added later.
    result.was_done = member != nullptr &&
                      static_cast<std::size_t>(member->member.id) != member->member.slot + 1 &&
                      std::ranges::all_of(disks, &DiskStatus::takes_shards);
    if (result.was_done) return result;
    if (old == nullptr) throw no_such_disk(old_path);
    throw Error(
        EINVAL,
        fmt::format(
            "{} is online, so it cannot replace itself; to check and repair it, run `mendfs scrub`",
            old_path.native()));
  }

  const std::size_t slot = old->member.slot;
  const bool resuming = member != nullptr && member->member.slot == slot;
  if (!resuming) {
    result.warnings =
        validate_replacement(volume.directory.path(), volume.pool.volume(), disks, slot, new_path);
    expect_space(volume, disks, slot, new_path);
    // A new disk may fix a commit that fails for lack of disks, but not one that lacks space.
    const Failure failure = Failure::of([&] { volume.committer.flush(); });
    if (failure.code == ENOSPC) failure.throw_if_failed();
  }
  if (resuming) volume.access.begin_changes();
  const DiskId replacement = resuming ? member->member.id : add_member(volume, slot, new_path);
  maintenance.unlock();

  const auto expect_replacement = [&] {
    if (volume.pool.state_of(replacement) == DiskState::kOnline) return;
    throw Error(EIO,
                "the new disk has dropped out; bring it back or name another, and run this again");
  };
  drain(volume, slot, expect_replacement, progress);
  result.work = volume.repairer.totals().since(before);
  return result;
}

}  // namespace mendfs::fs
