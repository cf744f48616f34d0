#include "fs/admin/attach.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/log/standing.h"
#include "fs/admin/domains.h"
#include "fs/admin/membership.h"
#include "fs/directory/validation.h"
#include "fs/opening/advice.h"
#include "fs/opening/identify.h"
#include "fs/opening/rejoin.h"
#include "fs/opening/replay.h"
#include "fs/state/disks.h"

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::DiskStatus;
using backend::Member;
using backend::Standing;

DiskStatus status_of(Volume& volume, DiskId id) {
  for (DiskStatus& disk : volume.pool.disks()) {
    if (disk.member.id == id) return std::move(disk);
  }
  throw Error(ENODEV, "the disk has left the volume meanwhile");
}

/// The member that is at `path`, whatever path the volume has for it. Throws if it is the clone of
/// a disk that is there too.
std::optional<DiskId> member_at(Volume& volume, const std::filesystem::path& path) {
  volume.pool.probe();
  std::optional<DiskId> id;
  if (const std::optional<backend::Label> label = inspect_disk(path, false)) {
    for (const DiskStatus& disk : volume.pool.disks()) {
      if (label->volume == volume.pool.volume() && label->disk == disk.member.uuid) {
        id = disk.member.id;
      }
    }
  } else {
    const std::unique_ptr<backend::Directory> disk = volume.options->open_directory(path);
    const std::vector<backend::ShardName> shards = sample_of_shards(*disk);
    const std::vector<backend::Frame> frames = last_frames_on(*disk, volume.pool.identity());
    id =
        member_without_label(volume.metadata.lock()->working_copy.database(), path, shards, frames);
  }
  if (!id) return std::nullopt;

  const DiskStatus member = status_of(volume, *id);
  std::error_code absent;
  if (!is_readable(member.state) || std::filesystem::equivalent(member.member.path, path, absent)) {
    return id;
  }
  throw Error(
      EINVAL,
      fmt::format(
          "{} is a clone of the disk {}, and only one of them can serve; take one away, or to use "
          "a whole clone of the pool, run `mendfs recover NEW_VOLUME` with its disks. To give up "
          "the clone and add it as a new disk, delete the mendfs.* files in it",
          path.native(), member.member.path.native()));
}

void rejoin_disk(Volume& volume, const DiskStatus& disk, bool is_agreed) {
  const Member& member = disk.member;
  const backend::EpochHistory epoch_history =
      epoch_history_of(volume.metadata.lock()->working_copy.database());
  const Standing standing =
      disk.standing != Standing::kUnlabelled
          ? disk.standing
          : standing_of(*volume.options->open_directory(member.path), std::nullopt,
                        volume.pool.identity(), epoch_history, {});
  if (standing != Standing::kInStep && !is_agreed) {
    const DiskStatus judged{.member = {.path = member.path}, .standing = standing};
    throw Error(EIO, member.path.native() + " was left as it is. " +
                         advice_on_kept_out(volume.directory.path(), {judged}).at(0));
  }
  if (!volume.access.is_writable()) {
    throw Error(EROFS,
                fmt::format("cannot take in {} while the volume is mounted read-only; unmount "
                            "it, and run this again with all such disks",
                            member.path.native()));
  }
  expect_no_writer(volume.pool, *volume.options, member);
  forget_deletions(volume.metadata.lock()->working_copy.database(), member.id,
                   volume.access.epoch.number);
  const bool keeps_log = standing == Standing::kInStep;
  // After this checkpoint, the volume needs none of the log on this disk.
  if (!keeps_log) volume.committer.checkpoint();
  reset_disk(volume.pool, *volume.options, member, keeps_log);
  volume.pool.probe();
}

/// Has the pool take in a missing member at `path`. If that fails, the member keeps its old path.
void look_for(Volume& volume, const Member& member, const std::filesystem::path& path,
              bool rejoin) {
  backend::Pool& pool = volume.pool;
  Member owned = member;
  owned.is_owned = true;
  pool.update(owned);
  pool.look_for_at(member.id, path);
  try {
    pool.probe();
    if (const DiskStatus disk = status_of(volume, member.id); disk.is_kept_out()) {
      rejoin_disk(volume, disk, rejoin);
    }
    if (const DiskStatus disk = status_of(volume, member.id); !is_readable(disk.state)) {
      throw Error(EIO, fmt::format("cannot take in {}: {}", path.native(), disk.reason));
    }
  } catch (const Error&) {
    pool.update(member);
    pool.look_for_at(member.id, member.path);
    std::ignore = Failure::of([&] { pool.probe(); });
    throw;
  }
}

/// So that `status` tells at once what a disk lacks, and what is set aside on it.
void check_inventory(Volume& volume, const MaintenanceLock& maintenance, DiskId disk) {
  const meta::DiskErrors errors = volume.metadata.lock()->settings.errors_of(number_of(disk));
  volume.inventory.check_disk(maintenance, disk);
  {
    // Shards that were written while the disk was missing do not count as its errors.
    const Metadata::Lock state = volume.metadata.lock();
    state->settings.clear_errors(number_of(disk));
    state->settings.add_errors(number_of(disk), errors);
  }
  volume.sweeper.sweep_disk(maintenance, disk);
}

Attachment reattach(Volume& volume, const MaintenanceLock& maintenance, DiskId id,
                    const std::filesystem::path& path, bool rejoin, const std::string& domain) {
  validate_volume_path(volume.directory.path(), {path});
  const DiskStatus before = status_of(volume, id);
  if (!is_readable(before.state)) look_for(volume, before.member, path, rejoin);
  // A scan-only disk can rejoin only when the volume is opened for writing.
  if (before.member.is_scan_only) volume.access.expect_writable();
  volume.access.begin_changes();

  Attachment result;
  if (!volume.access.is_writable()) {
    result.warnings.push_back(
        fmt::format("the path {} is not recorded, since the volume is read-only: {}", path.native(),
                    volume.access.read_only_reason()));
    return result;
  }
  Member member = status_of(volume, id).member;
  result.was_draining = std::exchange(member.is_draining, false);
  if (!domain.empty() && domain != member.domain) {
    result.warnings.emplace_back("its domain stays as it is; change that with `mendfs domain set`");
  }
  record_disks(volume.metadata, volume.pool);
  update_member(volume, member);
  if (rejoin) check_inventory(volume, maintenance, id);
  volume.committer.flush();
  return result;
}

}  // namespace

Attachment attach_disk(Volume& volume, const std::filesystem::path& path, bool rejoin,
                       const std::string& domain) {
  if (!domain.empty()) expect_domain_name(domain);
  const MaintenanceLock maintenance = volume.relocator.lock();
  if (const std::optional<DiskId> id = member_at(volume, path)) {
    return reattach(volume, maintenance, *id, path, rejoin, domain);
  }

  volume.access.expect_writable();
  const std::vector<DiskStatus> disks = volume.pool.disks();
  if (disks.size() >= codec::kMaxShards) {
    throw Error(EINVAL, "a volume has at most 256 disks; replace one instead");
  }
  for (const DiskStatus& disk : disks) {
    if (disk.member.path != path) continue;
    throw Error(EINVAL, fmt::format("{} is the path of a missing disk; if this one is to take "
                                    "its place, run `mendfs disk replace`",
                                    path.native()));
  }
  const std::size_t slot = disks.back().member.slot + 1;
  Attachment result{.is_new = true};
  result.warnings =
      validate_replacement(volume.directory.path(), volume.pool.volume(), disks, slot, path);
  const auto has_domain = [](const DiskStatus& disk) { return !disk.member.domain.empty(); };
  if (domain.empty() && std::ranges::any_of(disks, has_domain)) {
    result.warnings.push_back(fmt::format(
        "{} is in no failure domain; give it one with `mendfs domain set`", path.native()));
  }
  const CapacityWatch watch(volume);
  add_member(volume, slot, path, domain);
  watch.warn_of_loss(result.warnings);
  return result;
}

}  // namespace mendfs::fs
