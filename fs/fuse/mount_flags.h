#pragma once

#include <filesystem>
#include <set>
#include <string>

// The kernel's own options of a live mount. To change any takes root.

namespace mendfs::fs {

/// The flags of mount(2) that a remount can change.
struct MountFlags {
  /// From the options in the mount table.
  static MountFlags listed_as(const std::set<std::string>& options);

  /// Does nothing unless `option` sets or clears one of these flags.
  void apply(const std::string& option);

  [[nodiscard]] bool is_read_only() const;
  bool operator==(const MountFlags&) const = default;

  unsigned long bits = 0;
};

/// Throws Error(EBUSY) if it is to be read-only, and a file is open for writing.
void set_mount_flags(const std::filesystem::path& mount_point, MountFlags flags);

/// For every mount of the file system, in any namespace.
void set_file_system_read_only(const std::filesystem::path& mount_point, bool read_only);

void set_strict_access_times(const std::filesystem::path& mount_point);

}  // namespace mendfs::fs
