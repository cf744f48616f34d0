#pragma once

#include <filesystem>
#include <istream>
#include <set>
#include <string>
#include <vector>

namespace mendfs::backend {

/// A line of /proc/PID/mountinfo.
struct MountRow {
  /// Unique among all mounts, in all namespaces.
  std::string id;
  /// "MAJOR:MINOR" of the file system as a whole.
  std::string device;
  std::string directory;
  std::string type;
  std::string source;
  /// The options of the mount and of its file system. Includes "ro" if either is read-only.
  std::set<std::string> options;

  /// Names the btrfs file system or ZFS pool whose space and drives this mount shares, although
  /// stat(2) gives each subvolume or dataset a device of its own. Empty for other types.
  [[nodiscard]] std::string storage_pool() const;
};

/// Oldest first.
[[nodiscard]] std::vector<MountRow> parse_mount_table(std::istream& table);
/// A process sees only the mounts below its root directory, which may be none.
[[nodiscard]] std::vector<MountRow> mount_table(
    const std::filesystem::path& process = "/proc/self");

/// The mount that a path with no symbolic links lies in.
[[nodiscard]] MountRow mount_holding(const std::filesystem::path& real_path);

}  // namespace mendfs::backend
