#pragma once

#include <filesystem>
#include <optional>
#include <span>

#include "backend/log/frame.h"
#include "fs/options.h"
#include "meta/database.h"

namespace mendfs::fs {

// Telling what a directory is when there is no database, or no label. Nothing here writes.

/// The volume that these disks are of. A directory that holds nothing of one is passed over, as a
/// dead disk's mount point. If none can tell, it is that of the key slot `at_home`. Throws if there
/// is none, or more than one.
[[nodiscard]] Uuid volume_of(std::span<const std::filesystem::path> disks, const Options& options,
                             const std::optional<backend::Label>& at_home);

/// The member that a directory with no label is: the one whose `shards` it holds. If it holds none
/// that the database knows, and has `frames` of this volume, the one whose path it is at.
[[nodiscard]] std::optional<backend::DiskId> member_without_label(
    meta::Database& database, const std::filesystem::path& path,
    std::span<const backend::ShardName> shards, std::span<const backend::Frame> frames);

}  // namespace mendfs::fs
