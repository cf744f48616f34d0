#include "fs/admin/membership.h"

#include <fmt/format.h>

#include <algorithm>

#include "backend/base/text.h"
#include "backend/log/aside.h"
#include "fs/directory/paths.h"
#include "fs/directory/validation.h"
#include "fs/opening/rejoin.h"
#include "fs/opening/replay.h"
#include "fs/state/adoption.h"
#include "fs/state/disks.h"

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::DiskStatus;
using backend::Member;

/// The segments with a shard on a disk that is leaving `slot`, ascending.
std::vector<std::uint64_t> segments_leaving(Volume& volume, std::size_t slot) {
  std::vector<std::uint64_t> numbers;
  for (const DiskStatus& disk : volume.pool.disks()) {
    if (disk.member.slot != slot || !disk.member.is_leaving()) continue;
    std::ranges::copy(volume.metadata.lock()->segments.on_disk(number_of(disk.member.id)),
                      std::back_inserter(numbers));
  }
  std::ranges::sort(numbers);
  return numbers;
}

/// The log may soon lie only on new disks, where an older database could not find it. So sync the
/// database against a power cut, and update the labels to warn one that is restored from a backup.
void announce_new_disk(Volume& volume) {
  volume.metadata.lock()->working_copy.sync_soon();
  volume.committer.flush();
  volume.pool.set_next_disk(volume.metadata.lock()->settings.volume().next_disk);
  volume.pool.relabel();
}

void expect_no_other_history(Volume& volume, const std::filesystem::path& path) {
  const std::optional<backend::Label> label = inspect_disk(path);
  const backend::EpochHistory epoch_history =
      epoch_history_of(volume.metadata.lock()->working_copy.database());
  if ((!label || label->epoch.number == 0 || epoch_history.knows(label->epoch.id)) &&
      standing_of(*volume.options->open_directory(path), label, volume.pool.identity(),
                  epoch_history, {}) == backend::Standing::kInStep) {
    return;
  }
  throw Error(EINVAL, fmt::format("{} was written apart from this volume's disks; if what it holds "
                                  "is not wanted, delete the mendfs.* files in it",
                                  path.native()));
}

}  // namespace

const DiskStatus* disk_at(const std::vector<DiskStatus>& disks, const std::filesystem::path& path,
                          bool must_take_shards) {
  const std::filesystem::path real = real_path(path);
  const auto found = std::ranges::find_if(disks, [&](const DiskStatus& disk) {
    return (!must_take_shards || disk.takes_shards()) &&
           (disk.member.path == path ||
            (disk.state != backend::DiskState::kFailed && real_path(disk.member.path) == real));
  });
  return found == disks.end() ? nullptr : &*found;
}

Error no_such_disk(const std::filesystem::path& path) {
  return {EINVAL, fmt::format("{} is not a disk of this volume; `mendfs status` lists them",
                              path.native())};
}

void update_member(Volume& volume, const Member& member) {
  volume.metadata.lock()->catalogue.put(member);
  // Commit before telling the pool, so that a disk that leaves the log holds the record of why.
  const Failure failure = Failure::of([&] { volume.committer.flush(); });
  volume.pool.update(member);
  failure.throw_if_failed();
}

void clear_errors(Volume& volume, const std::filesystem::path& path) {
  volume.access.expect_writable();
  const std::vector<DiskStatus> disks = volume.pool.disks();
  const DiskStatus* const disk = disk_at(disks, path);
  if (disk == nullptr) throw no_such_disk(path);
  volume.access.begin_changes();
  record_errors(volume.metadata, volume.pool);
  volume.metadata.lock()->settings.clear_errors(number_of(disk->member.id));
  volume.committer.flush();
}

DiskId add_member(Volume& volume, std::size_t slot, const std::filesystem::path& path,
                  const std::string& domain) {
  expect_no_other_history(volume, path);
  volume.access.begin_changes();
  Member replacement{.uuid = random_uuid(), .path = path, .slot = slot, .domain = domain};
  probe_new_disk(*volume.options, path);
  // This may be a former disk. The user named it as new, so set its log aside and relabel it.
  if (const auto disk = volume.options->open_directory(path); has_shard_folders(*disk)) {
    set_log_aside(*disk, shards_in(*disk, backend::kLogFolder));
  }
  label_new_disk(*volume.options, volume.pool, replacement);
  for (const char* name : backend::kLabelNames) {
    hand_to_owner(volume.directory.path(), path / name);
  }

  std::vector<Member> replaced;
  for (const DiskStatus& disk : volume.pool.disks()) {
    if (disk.member.slot == slot) replaced.push_back(disk.member);
  }
  {
    const Metadata::Lock state = volume.metadata.lock();
    meta::VolumeRow row = state->settings.volume();
    replacement.id = DiskId{row.next_disk++};
    state->settings.put(row);
    for (Member& member : replaced) {
      replacement.domain = member.domain;
      member.replaced_by = replacement.id;
      member.is_draining = false;
      state->catalogue.put(member);
    }
    state->catalogue.put(replacement);
    forget_deletions(state->working_copy.database(), replacement.id, volume.access.epoch.number);
  }
  // Commit before telling the pool: the record that adds a disk must not lie on that disk alone.
  const auto record = [&] {
    volume.committer.flush();
    announce_new_disk(volume);
  };
  const Failure unrecorded = Failure::of(record);
  volume.pool.add(replacement);
  for (const Member& member : replaced) volume.pool.update(member);
  volume.pool.probe();
  // The commit may have failed only for lack of this disk.
  if (unrecorded) record();
  return replacement.id;
}

void drain(Volume& volume, std::size_t slot, const std::function<void()>& expect_possible,
           const Progress& progress) {
  for (std::size_t left_before = SIZE_MAX;;) {
    // Closes the segments that were open on the old disk.
    volume.committer.flush();
    expect_possible();
    const std::vector<std::uint64_t> left = segments_leaving(volume, slot);
    if (left.empty()) break;

    const std::uint64_t generation = volume.pool.generation();
    const Failure failure = volume.repairer.repair_all(
        volume.options->grace, progress,
        [&](const RepairPlan& plan) { return std::ranges::binary_search(left, plan.segment); });
    if (!progress(0, 0)) throw Error(ECANCELED, "interrupted; run it again to go on");
    if (std::exchange(left_before, left.size()) > left.size() ||
        volume.pool.generation() != generation) {
      continue;
    }

    bool has_salvaged = false;
    for (const std::uint64_t number : segments_leaving(volume, slot)) {
      has_salvaged |= adopt_shards(volume.metadata, volume.pool, volume.access, number) ||
                      volume.salvager.salvage(number, progress);
    }
    if (has_salvaged || segments_leaving(volume, slot).size() < left.size()) continue;
    failure.throw_if_failed();
    throw Error(
        EIO, fmt::format("{} cannot be decoded from the disks that are there; bring back the "
                         "others, or delete the files that `mendfs fsck` names, and run this again",
                         counted(left.size(), "shard")));
  }
  volume.retirer.retire_empty_disks();
  // With one more disk, the log may be able to have another copy.
  volume.committer.flush();
}

}  // namespace mendfs::fs
