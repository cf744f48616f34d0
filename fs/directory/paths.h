#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

namespace mendfs::fs {

/// `path` made absolute, with no trailing slash and no symbolic link before its last component.
/// It need not exist.
[[nodiscard]] std::filesystem::path normal_path(const std::filesystem::path& path);

/// `path` with every symbolic link resolved, as far as it can be examined.
[[nodiscard]] std::filesystem::path real_path(const std::filesystem::path& path);

/// Whether `inner` is `outer` or lies below it. Both must be real paths.
[[nodiscard]] bool is_within(const std::filesystem::path& inner,
                             const std::filesystem::path& outer);

/// Throws if a VOLUME directory is, or would be, on a network file system.
void expect_local(const std::filesystem::path& volume);

struct Mount {
  std::filesystem::path volume;
  std::filesystem::path directory;
  /// As the kernel lists them.
  std::set<std::string> options;
};

/// The mendfs mounts that this process can see, oldest first.
[[nodiscard]] std::vector<Mount> mendfs_mounts();

/// Where a volume is mounted, in each mount namespace that this user can see into, as phrases.
[[nodiscard]] std::vector<std::string> holders_of(const std::filesystem::path& volume);

}  // namespace mendfs::fs
