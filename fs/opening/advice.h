#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "backend/disk/disk_status.h"
#include "meta/settings.h"

namespace mendfs::fs {

/// For each kind of disk that is kept out: what was found, what each way forward costs, and the
/// command for it.
[[nodiscard]] std::vector<std::string> advice_on_kept_out(
    const std::filesystem::path& volume, const std::vector<backend::DiskStatus>& disks);

/// For members at whose paths `recover` did not take a disk.
[[nodiscard]] std::string advice_on_unnamed(const std::filesystem::path& volume,
                                            std::span<const backend::DiskStatus> disks);

[[nodiscard]] std::string advice_on_set_aside(const std::filesystem::path& volume,
                                              const meta::SetAside& count);

}  // namespace mendfs::fs
