#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "backend/disk/disk_status.h"
#include "backend/disk/label.h"
#include "fs/directory/volume_directory.h"
#include "fs/options.h"

namespace mendfs::fs {

// Checks of whether directories may become disks, or a mount point. A check changes nothing, throws
// with the cause and the next step, and returns warnings. All paths come from normal_path().

/// Applies normal_path() to the named disks. Throws if they are too many for a volume.
[[nodiscard]] std::vector<std::filesystem::path> disk_paths(
    const std::vector<std::filesystem::path>& named);

/// Refuses a directory that cannot be a disk whatever it holds, and returns its label.
[[nodiscard]] std::optional<backend::Label> inspect_disk(const std::filesystem::path& disk,
                                                         bool must_be_writable = true);

[[nodiscard]] std::vector<std::string> validate_disks(
    const std::filesystem::path& volume, const std::vector<std::filesystem::path>& disks);

/// For a disk that is to take over `slot` of the volume with this identity.
[[nodiscard]] std::vector<std::string> validate_replacement(
    const std::filesystem::path& volume, const Uuid& identity,
    const std::vector<backend::DiskStatus>& members, std::size_t slot,
    const std::filesystem::path& disk);

/// The VOLUME directory must not be lost with a disk, or lie in a mount that may be gone.
void validate_volume_path(const std::filesystem::path& volume,
                          const std::vector<std::filesystem::path>& disks);

/// A mount must not hide the volume's own files, nor lie among them.
void validate_mount_point(const VolumeDirectory& directory,
                          const std::filesystem::path& mount_point);

/// Refuses a directory whose file system cannot do what a disk must. It leaves nothing behind.
void probe_new_disk(const Options& options, const std::filesystem::path& disk);

/// Writes the disk's label. This is the only function here that leaves a change.
void label_new_disk(const Options& options, const backend::Pool& pool, const backend::Member& disk);

}  // namespace mendfs::fs
