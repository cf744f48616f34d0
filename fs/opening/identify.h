#pragma once

#include <filesystem>
#include <optional>
#include <span>

#include "backend/log/frame.h"
#include "fs/options.h"
#include "meta/database.h"

namespace mendfs::fs {

// Telling what a directory is when there is no database, or no label. Nothing here writes.

/// The volume that these disks belong to. A directory with no mendfs files, such as a dead disk's
/// mount point, is skipped. If no disk tells, the answer comes from the key slot `at_home`. Throws
/// if there is no volume, or more than one.
[[nodiscard]] Uuid volume_of(std::span<const std::filesystem::path> disks, const Options& options,
                             const std::optional<backend::Label>& at_home);

/// Identifies a directory with no label, as the member whose `shards` it holds. If the database
/// knows none of them but there are `frames` of this volume, it is the member with that path.
[[nodiscard]] std::optional<backend::DiskId> member_without_label(
    meta::Database& database, const std::filesystem::path& path,
    std::span<const backend::ShardName> shards, std::span<const backend::Frame> frames);

}  // namespace mendfs::fs
