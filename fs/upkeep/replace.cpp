#include "fs/upkeep/replace.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/base/events.h"
#include "backend/base/text.h"
#include "fs/store/paths.h"
#include "fs/store/vetting.h"
#include "fs/upkeep/attach.h"
#include "fs/upkeep/salvage.h"

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::DiskState;
using backend::DiskStatus;
using backend::Member;
using Disks = std::vector<DiskStatus>;

const DiskStatus* find_disk(const Disks& disks, const std::filesystem::path& path,
                            bool only_online) {
  const std::filesystem::path real = real_path(path);
  const auto found = std::ranges::find_if(disks, [&](const DiskStatus& disk) {
    return (!only_online || disk.takes_shards()) &&
           (disk.member.path == path ||
            (disk.state != DiskState::kFailed && real_path(disk.member.path) == real));
  });
  return found == disks.end() ? nullptr : &*found;
}

std::vector<std::uint64_t> segments_on(Store& store, DiskId disk) {
  return store.lock()->segments.on_disk(static_cast<std::uint32_t>(disk));
}

/// The disks that are on their way out of `slot`.
std::vector<DiskId> leaving(const Disks& disks, std::size_t slot) {
  std::vector<DiskId> ids;
  for (const DiskStatus& disk : disks) {
    if (disk.member.slot == slot && disk.member.replaced_by) ids.push_back(disk.member.id);
  }
  return ids;
}

void expect_room(Store& store, const Disks& disks, std::size_t slot,
                 const std::filesystem::path& path) {
  // For its label, a copy of the metadata, and a reserve.
  std::uint64_t needed = 8 * kMiB;
  for (const DiskStatus& disk : disks) {
    if (disk.member.slot != slot) continue;
    for (const std::uint64_t number : segments_on(store, disk.member.id)) {
      if (const auto segment = store.find_segment(number)) needed += segment->shard_bytes();
    }
  }
  const std::uint64_t free = store.options().open_directory(path)->space().free_bytes;
  if (free >= needed) return;
  throw Error(
      ENOSPC,
      fmt::format(
          "{} has {} free, and it takes {} to stand in for the old disk; name a larger disk",
          path.native(), size_text(free), size_text(needed)));
}

/// Moves every shard off the disks that are leaving `slot`, or throws.
void drain(Store& store, Repairer& repairer, std::size_t slot, DiskId heir,
           const Progress& progress) {
  for (std::size_t left_before = SIZE_MAX;;) {
    // Closes the segments that were open on the old disk.
    store.committer().commit();
    const Survey survey(store, store.options().grace);
    if (store.pool().state_of(heir) != DiskState::kOnline) {
      throw Error(
          EIO, "the new disk has dropped out; bring it back or name another, and run this again");
    }
    std::size_t left = 0;
    for (const DiskId disk : leaving(survey.disks(), slot)) left += segments_on(store, disk).size();
    if (left == 0) return;

    std::vector<Need> needs = survey.needs();
    std::erase_if(needs, [&](const Need& need) {
      return std::ranges::count(need.moves, heir, &backend::Move::to) == 0;
    });
    const std::uint64_t generation = store.pool().generation();
    const Failure failure = repairer.repair_all(needs, store.options().grace, progress);
    if (!progress(0, 0)) throw Error(ECANCELED, "interrupted; run it again to go on");
    if (std::exchange(left_before, left) > left || store.pool().generation() != generation) {
      continue;
    }
    bool has_salvaged = false;
    for (const DiskId disk : leaving(survey.disks(), slot)) {
      for (const std::uint64_t number : segments_on(store, disk)) {
        has_salvaged |= salvage(store, repairer, number, progress);
      }
    }
    if (has_salvaged) continue;
    failure.throw_if_failed();
    throw Error(
        EIO, fmt::format("{} cannot be decoded from the disks that are there; bring back the "
                         "others, or delete the files that `mendfs fsck` names, and run this again",
                         counted(left, "shard")));
  }
}

}  // namespace

Replacement replace_disk(Store& store, Repairer& repairer, const std::filesystem::path& old_path,
                         const std::filesystem::path& new_path, const Progress& progress) {
  store.expect_writable();
  store.pool().probe();
  Replacement result;
  const RepairTotals before = repairer.totals();

  auto turn = repairer.take_turn();
  const Disks disks = store.pool().disks();
  const DiskStatus* const old = find_disk(disks, old_path, false);
  const DiskStatus* const member = find_disk(disks, new_path, true);
  if (old == nullptr || (old == member && leaving(disks, old->member.slot).empty())) {
    // The disks that `create` made have the numbers of their slots.
    result.was_done = member != nullptr &&
                      static_cast<std::size_t>(member->member.id) != member->member.slot + 1 &&
                      std::ranges::all_of(disks, &DiskStatus::takes_shards);
    if (result.was_done) return result;
    throw Error(EINVAL,
                old == nullptr
                    ? fmt::format("{} is not a disk of this volume; `mendfs status` lists them",
                                  old_path.native())
                    : fmt::format("{} is online, so it cannot replace itself; to check and mend "
                                  "it, run `mendfs scrub`",
                                  old_path.native()));
  }

  const std::size_t slot = old->member.slot;
  const bool resuming = member != nullptr && member->member.slot == slot;
  if (!resuming) {
    result.warnings =
        vet_replacement(store.directory().path(), store.pool().volume(), disks, slot, new_path);
    expect_room(store, disks, slot, new_path);
    // A new disk may end a commit's lack of disks, but not its lack of space.
    const Failure failure = Failure::of([&] { store.committer().commit(); });
    if (failure.code == ENOSPC) failure.throw_if_failed();
  }
  const DiskId heir = resuming ? member->member.id : enlist(store, slot, new_path);
  turn.unlock();

  drain(store, repairer, slot, heir, progress);
  retire_replaced_disks(store, repairer);
  // With a disk more, the log may have room for another copy.
  store.committer().commit();
  const RepairTotals after = repairer.totals();
  result.work = {after.shards - before.shards, after.rebuilt_bytes - before.rebuilt_bytes,
                 after.read_bytes - before.read_bytes,
                 after.reed_solomon_bytes - before.reed_solomon_bytes};
  return result;
}

void retire_replaced_disks(Store& store, Repairer& repairer) {
  const auto turn = repairer.take_turn();
  for (const DiskStatus& disk : store.pool().disks()) {
    const Member& member = disk.member;
    if (!member.replaced_by || store.pool().state_of(*member.replaced_by) != DiskState::kOnline) {
      continue;
    }
    // A commit that was under way when the disk was replaced may yet put a shard on it.
    store.committer().commit();
    if (store.lock()->segments.any_on_disk(static_cast<std::uint32_t>(member.id))) continue;

    const auto has_a_copy = [&](const backend::Segment& segment) {
      return std::ranges::count(segment.shards, member.id, &backend::Shard::disk) > 0;
    };
    if (std::ranges::any_of(store.log().segments(), has_a_copy)) store.committer().checkpoint();
    store.lock()->settings.erase_disk(static_cast<std::uint32_t>(member.id));
    store.committer().commit();
    // If this fails the old disk keeps its label, which names no member and so does no harm.
    std::ignore =
        store.pool().submit(member.id, backend::Lane::kUpkeep, &backend::Disk::release).wait();
    store.pool().remove(member.id);
    events::info(fmt::format("disk {} has been replaced", member.path.native()));
  }
}

}  // namespace mendfs::fs
