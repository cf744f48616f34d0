#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "fs/admin/check_report.h"
#include "fs/admin/layout_change.h"
#include "fs/admin/purge.h"
#include "fs/control/protocol.h"
#include "fs/volume.h"

namespace mendfs::fs {

// The JSON that commands print, and from which they make their text. Its keys are a promise to
// scripts: docs/commands.md lists them.

[[nodiscard]] Json status_report(Volume& volume,
                                 const std::optional<std::filesystem::path>& mount_point);
[[nodiscard]] Json shard_work_report(const ShardWork& work);
[[nodiscard]] Json check_report(const CheckReport& report);
[[nodiscard]] Json set_aside_report(const meta::SetAside& count);
[[nodiscard]] Json purge_report(const std::vector<PurgedDisk>& disks);
[[nodiscard]] Json map_report(Volume& volume, meta::InodeId inode);

[[nodiscard]] Json layout_report(Volume& volume, const LayoutUsage& usage);
[[nodiscard]] Json recode_report(Volume& volume);

/// The local groups that have this shard.
[[nodiscard]] Json groups_report(const codec::Layout& layout, std::size_t shard);

/// An array of strings, from any bytes.
[[nodiscard]] Json texts(const std::vector<std::string>& lines);

}  // namespace mendfs::fs
