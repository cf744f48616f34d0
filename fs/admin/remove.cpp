#include "fs/admin/remove.h"

#include <fmt/format.h>

#include "backend/base/text.h"
#include "fs/admin/membership.h"

namespace mendfs::fs {
namespace {

using backend::DiskStatus;

void expect_enough_disks(const codec::Layout& layout, std::size_t disks_left, const char* remedy) {
  if (layout.n() <= disks_left) return;
  throw Error(
      EINVAL,
      fmt::format("{} needs {}, and {} would be left; add {}, use `mendfs disk replace`, or {}",
                  layout.spec(), counted(layout.n(), "disk"), disks_left,
                  counted(layout.n() - disks_left, "disk"), remedy));
}

/// Plans every move, as repair will.
void expect_targets(Volume& volume, const DiskStatus& leaving_disk) {
  volume.pool.measure();
  std::vector<DiskStatus> disks = volume.pool.disks();
  std::size_t members_left = 0;
  for (DiskStatus& disk : disks) {
    disk.member.is_draining |= disk.member.id == leaving_disk.member.id;
    members_left += disk.member.is_leaving() ? 0 : 1;
  }
  RepairPlanner planner(volume.metadata, volume.pool, {}, std::move(disks));
  const std::size_t width = planner.placement().width();
  // Removing a dead disk leaves new data no worse off, so count members, not writable disks.
  for (const Code& code : volume.metadata.wanted_codes()) {
    expect_enough_disks(code->layout(), is_readable(leaving_disk.state) ? width : members_left,
                        "first choose a narrower layout with `mendfs layout set`");
  }

  std::uint64_t shortfall = 0;
  const std::vector<std::uint64_t> numbers =
      volume.metadata.lock()->segments.on_disk(number_of(leaving_disk.member.id));
  for (const std::uint64_t number : numbers) {
    const std::optional<backend::Segment> segment = volume.metadata.find_segment(number);
    if (!segment) continue;
    expect_enough_disks(segment->layout(), width,
                        "wait until the data that still has it is re-coded");
    if (planner.assess(*segment).without_target > 0) shortfall += segment->shard_bytes();
  }
  if (shortfall == 0) return;
  throw Error(
      ENOSPC,
      fmt::format(
          "the other disks lack space for {} of the shards on {}; add a disk, delete files, "
          "or run `mendfs rebalance` if some disks are much fuller than others",
          size_text(shortfall), leaving_disk.member.path.native()));
}

}  // namespace

ShardWork remove_disk(Volume& volume, const std::filesystem::path& path, const Progress& progress) {
  volume.access.expect_writable();
  volume.pool.probe();
  volume.committer.flush();
  const RepairTotals before = volume.repairer.totals();

  MaintenanceLock maintenance = volume.relocator.lock();
  const std::vector<DiskStatus> disks = volume.pool.disks();
  const DiskStatus* const leaving_disk = disk_at(disks, path);
  if (leaving_disk == nullptr) throw no_such_disk(path);
  for (const DiskStatus& disk : disks) {
    if (disk.member.slot != leaving_disk->member.slot || !disk.member.replaced_by) continue;
    throw Error(EBUSY,
                fmt::format("{} is being replaced; finish that with `mendfs disk replace` first",
                            disk.member.path.native()));
  }
  expect_targets(volume, *leaving_disk);
  volume.access.begin_changes();
  backend::Member member = leaving_disk->member;
  member.is_draining = true;
  update_member(volume, member);
  maintenance.unlock();

  auto expect_possible = [&, is_first = true]() mutable {
    if (std::exchange(is_first, false)) return;
    for (const DiskStatus& disk : volume.pool.disks()) {
      if (disk.member.id != member.id) continue;
      if (!disk.member.is_draining) throw Error(ECANCELED, "the disk was taken back meanwhile");
      expect_targets(volume, disk);
    }
  };
  drain(volume, member.slot, expect_possible, progress);
  return volume.repairer.totals().since(before);
}

}  // namespace mendfs::fs
