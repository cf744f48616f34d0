#include "fs/directory/validation.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <map>

#include "backend/base/text.h"
#include "backend/disk/capability_probe.h"
#include "backend/disk/mount_table.h"
#include "fs/directory/paths.h"
#include "meta/settings.h"
#include "meta/working_copy.h"

namespace mendfs::fs {
namespace {

namespace stdfs = std::filesystem;
using Paths = std::vector<stdfs::path>;

template <typename... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> reason, Arguments&&... arguments) {
  throw Error(EINVAL, fmt::format(reason, std::forward<Arguments>(arguments)...));
}

std::optional<struct stat> examine(const stdfs::path& path) {
  struct stat status{};
  return ::stat(path.c_str(), &status) == 0 ? std::optional(status) : std::nullopt;
}

void expect_directory(const stdfs::path& path) {
  const std::optional<struct stat> status = examine(path);
  if (!status && errno == ENOENT) {
    refuse("there is no directory {}; mount its disk, or make it with mkdir", path.native());
  }
  if (!status) throw Error::from_errno(fmt::format("cannot use {}", path.native()));
  if (S_ISBLK(status->st_mode)) {
    refuse("{} is a device; put a file system on it, mount that, and name the directory",
           path.native());
  }
  if (!S_ISDIR(status->st_mode)) refuse("{} is not a directory; name one", path.native());
}

/// Refuses a path in a mendfs mount, or below any volume's disk.
void expect_outside_mounts_and_disks(const stdfs::path& path) {
  const stdfs::path real = real_path(path);
  for (const Mount& mount : mendfs_mounts()) {
    if (!is_within(real, mount.directory)) continue;
    refuse("{} is inside the mendfs mount {}; choose a directory outside it", path.native(),
           mount.directory.native());
  }
  for (stdfs::path above = real; above.has_relative_path();) {
    above = above.parent_path();
    if (!examine(above / backend::kLabelNames[0])) continue;
    refuse("{} is inside the disk {}; choose a directory outside it", path.native(),
           above.native());
  }
}

void expect_apart(const stdfs::path& disk, const stdfs::path& other) {
  std::error_code absent;
  if (stdfs::equivalent(disk, other, absent)) {
    refuse("{} and {} are the same directory; name each disk once", other.native(), disk.native());
  }
  for (const auto& [inner, outer] : {std::pair(disk, other), std::pair(other, disk)}) {
    if (!is_within(real_path(inner), real_path(outer))) continue;
    refuse("{} is inside the disk {}; give each disk a directory of its own", inner.native(),
           outer.native());
  }
}

bool holds_mendfs_files(const stdfs::path& disk) {
  const std::array names = {backend::kLabelNames[0], backend::kLabelNames[1], backend::kDataFolder,
                            backend::kLogFolder, backend::kAsideFolder};
  return std::ranges::any_of(names,
                             [&](const char* name) { return examine(disk / name).has_value(); });
}

[[noreturn]] void refuse_foreign(const stdfs::path& disk) {
  refuse(
      "{} is a disk of another volume; name another, or if that volume is no longer wanted, "
      "delete the mendfs.* files in it",
      disk.native());
}

void warn_of_other_files(const stdfs::path& disk, std::vector<std::string>& warnings) {
  for (const stdfs::directory_entry& entry : stdfs::directory_iterator(disk)) {
    const std::string name = entry.path().filename();
    if (name == "lost+found" || name.starts_with("mendfs.")) continue;
    warnings.push_back(
        fmt::format("{} holds other files; they stay as they are, and are not part of "
                    "the volume",
                    disk.native()));
    return;
  }
}

/// The drive under a file system: that of a partition, and otherwise the device itself.
std::string drive_of(const stdfs::path& path) {
  dev_t device = examine(path).value_or<struct stat>({}).st_dev;
  const backend::MountRow mount = backend::mount_holding(real_path(path));
  if (std::string pool = mount.storage_pool(); !pool.empty()) {
    const std::optional<struct stat> source = examine(mount.source);
    if (!source || !S_ISBLK(source->st_mode)) return pool;
    device = source->st_rdev;
  }
  const stdfs::path node = fmt::format("/sys/dev/block/{}:{}", major(device), minor(device));
  return examine(node / "partition") ? real_path(node).parent_path() : real_path(node);
}

/// Warns of each drive that holds one of `new_disks` and any other disk.
void warn_of_shared_drives(const Paths& new_disks, const Paths& old_disks,
                           std::vector<std::string>& warnings) {
  std::map<std::string, Paths> drives;
  for (const stdfs::path& disk : new_disks) drives[drive_of(disk)].push_back(disk);
  for (const stdfs::path& disk : old_disks) {
    if (const auto drive = drives.find(drive_of(disk)); drive != drives.end()) {
      drive->second.push_back(disk);
    }
  }
  for (const auto& [drive, disks] : drives) {
    if (disks.size() < 2) continue;
    warnings.push_back(
        fmt::format("{} and {} share one device; if it fails, they are lost together",
                    disks.front().native(), counted(disks.size() - 1, "other disk")));
  }
}

}  // namespace

Paths disk_paths(const Paths& named) {
  if (named.size() > codec::kMaxShards) {
    refuse("a volume has at most {} disks, and {} were named; make several volumes",
           codec::kMaxShards, named.size());
  }
  Paths normal;
  std::ranges::transform(named, std::back_inserter(normal), normal_path);
  return normal;
}

std::optional<backend::Label> inspect_disk(const stdfs::path& disk, bool must_be_writable) {
  expect_directory(disk);
  expect_outside_mounts_and_disks(disk);
  if (examine(disk / kDatabaseName) && examine(disk / kLockName)) {
    refuse("{} is a VOLUME directory, not a disk; name another", disk.native());
  }
  if (::access(disk.c_str(), R_OK | X_OK | (must_be_writable ? W_OK : 0)) != 0) {
    throw Error::from_errno(
        fmt::format("cannot {} {}", must_be_writable ? "write to" : "read", disk.native()));
  }
  try {
    return backend::read_label(*backend::open_posix_directory(disk)).label;
  } catch (const Error& error) {
    throw Error(error.code(), fmt::format("cannot use {}: {}", disk.native(), error.what()));
  }
}

void validate_volume_path(const stdfs::path& volume, const Paths& disks) {
  expect_local(volume);
  expect_outside_mounts_and_disks(volume);
  for (const stdfs::path& disk : disks) {
    if (is_within(real_path(volume), real_path(disk))) {
      refuse("the VOLUME directory {} would be lost with the disk {}; put it outside every disk",
             volume.native(), disk.native());
    }
    if (is_within(real_path(disk), real_path(volume))) {
      refuse("the disk {} is inside the VOLUME directory; give the volume a directory of its own",
             disk.native());
    }
  }
}

std::vector<std::string> validate_disks(const stdfs::path& volume, const Paths& disks) {
  std::vector<std::string> warnings;
  for (auto disk = disks.begin(); disk != disks.end(); ++disk) {
    if (inspect_disk(*disk) || holds_mendfs_files(*disk)) refuse_foreign(*disk);
    std::for_each(disks.begin(), disk,
                  [&](const stdfs::path& other) { expect_apart(*disk, other); });
    warn_of_other_files(*disk, warnings);
  }
  validate_volume_path(volume, disks);
  warn_of_shared_drives(disks, {}, warnings);
  return warnings;
}

std::vector<std::string> validate_replacement(const stdfs::path& volume, const Uuid& identity,
                                              const std::vector<backend::DiskStatus>& members,
                                              std::size_t slot, const stdfs::path& disk) {
  const std::optional<backend::Label> label = inspect_disk(disk);
  bool takes_old_path = false;
  Paths others;
  for (const backend::DiskStatus& other : members) {
    const backend::Member& member = other.member;
    if (label && label->volume == identity && label->disk == member.uuid) {
      refuse(
          "{} is a disk of this volume already, known as {}; name an empty directory, or take it "
          "in with `mendfs disk add`",
          disk.native(), member.path.native());
    }
    // Even looking up the path of a failed disk may hang.
    if (other.state == backend::DiskState::kFailed && member.path != disk) continue;
    if (member.slot == slot && real_path(member.path) == real_path(disk)) {
      takes_old_path = true;
      continue;
    }
    expect_apart(disk, member.path);
    if (member.slot != slot && is_readable(other.state)) others.push_back(member.path);
  }
  // A label of this volume that names no member is a former disk's, and may be written over.
  if (label ? label->volume != identity : holds_mendfs_files(disk) && !takes_old_path) {
    refuse_foreign(disk);
  }
  validate_volume_path(volume, {disk});
  std::vector<std::string> warnings;
  warn_of_other_files(disk, warnings);
  if (examine(disk / backend::kDataFolder)) {
    warnings.push_back(fmt::format(
        "{} holds shards of a former disk; those that are of no use are set aside", disk.native()));
  }
  if (const uid_t owner = owner_of(volume); owner != ::geteuid() && owner != owner_of(disk)) {
    warnings.push_back(
        fmt::format("{} does not belong to the volume's owner, who must be able to write to it",
                    disk.native()));
  }
  warn_of_shared_drives({disk}, others, warnings);
  return warnings;
}

void validate_mount_point(const VolumeDirectory& directory, const stdfs::path& mount_point) {
  const stdfs::path& volume = directory.path();
  const stdfs::path real = real_path(mount_point);
  if (is_within(volume, real) || is_within(real, volume)) {
    refuse("the VOLUME directory {} and the mount point overlap; mount it elsewhere",
           volume.native());
  }
  std::vector<meta::DiskRow> disks;
  // A database that cannot be read gets a better message when the volume is opened.
  std::ignore = Failure::of([&] {
    meta::WorkingCopy copy(directory.database());
    disks = meta::Settings(copy.database()).disks();
  });
  for (const meta::DiskRow& disk : disks) {
    const stdfs::path path = disk.path;
    const stdfs::path real_disk = real_path(path);
    if (is_within(path, real) || is_within(real_disk, real)) {
      refuse("the disk {} would be inside the mount; mount it elsewhere", path.native());
    }
    if (is_within(real, real_disk)) {
      refuse("{} is inside the disk {}; mount it elsewhere", mount_point.native(), path.native());
    }
  }
}

void probe_new_disk(const Options& options, const stdfs::path& disk) {
  try {
    backend::probe_capabilities(*options.open_directory(disk));
  } catch (const Error& error) {
    throw Error(error.code(), fmt::format("{} cannot be a disk: {}; name a directory on another "
                                          "file system, or see what its mount options allow",
                                          disk.native(), error.what()));
  }
}

void label_new_disk(const Options& options, const backend::Pool& pool,
                    const backend::Member& disk) {
  try {
    pool.write_initial_label(*options.open_directory(disk.path), disk.uuid);
  } catch (const Error& error) {
    throw Error(error.code(), fmt::format("cannot label {}: {}", disk.path.native(), error.what()));
  }
}

}  // namespace mendfs::fs
