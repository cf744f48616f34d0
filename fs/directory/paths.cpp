#include "fs/directory/paths.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <set>
#include <string_view>

#include "backend/base/error.h"
#include "backend/disk/mount_table.h"

namespace mendfs::fs {
namespace {

bool is_remote(const backend::MountRow& mount) {
  constexpr auto kRemoteTypes = std::to_array<std::string_view>(
      {"9p", "afs", "beegfs", "ceph", "cifs", "coda", "gpfs", "lustre", "nfs", "nfs4", "smb3",
       "fuse.ceph-fuse", "fuse.gcsfuse", "fuse.glusterfs", "fuse.juicefs", "fuse.mfs",
       "fuse.rclone", "fuse.s3fs", "fuse.sshfs"});
  // Other daemons name their server as the source.
  const bool is_fuse = mount.type == "fuse" || mount.type.starts_with("fuse.");
  return std::ranges::count(kRemoteTypes, mount.type) > 0 ||
         (is_fuse && !mount.source.starts_with('/') && mount.source.find(':') != std::string::npos);
}

std::filesystem::path absolute_without_slash(const std::filesystem::path& path) {
  if (path.empty()) throw Error(EINVAL, "a path is empty; name a directory");
  const std::filesystem::path absolute = std::filesystem::absolute(path);
  return absolute.has_filename() ? absolute : absolute.parent_path();
}

}  // namespace

std::filesystem::path real_path(const std::filesystem::path& path) {
  const std::filesystem::path absolute = absolute_without_slash(path);
  std::error_code error;
  std::filesystem::path real = std::filesystem::canonical(absolute, error);
  if (!error || !absolute.has_filename()) return real;
  return absolute_without_slash(
      (real_path(absolute.parent_path()) / absolute.filename()).lexically_normal());
}

std::filesystem::path normal_path(const std::filesystem::path& path) {
  const std::filesystem::path absolute = absolute_without_slash(path);
  const std::filesystem::path name = absolute.filename();
  if (name.empty() || name == "." || name == "..") return real_path(absolute);
  return real_path(absolute.parent_path()) / name;
}

bool is_within(const std::filesystem::path& inner, const std::filesystem::path& outer) {
  return std::mismatch(outer.begin(), outer.end(), inner.begin(), inner.end()).first == outer.end();
}

void expect_local(const std::filesystem::path& volume) {
  const backend::MountRow holder = backend::mount_holding(real_path(volume));
  if (!is_remote(holder)) return;
  throw Error(EINVAL, "the VOLUME directory " + volume.native() + " is on a network file system (" +
                          holder.type +
                          "), where SQLite's locks and shared memory are not safe; put it on a "
                          "local one. The disks may be anywhere");
}

std::vector<Mount> mendfs_mounts() {
  std::vector<Mount> mounts;
  for (const backend::MountRow& row : backend::mount_table()) {
    if (row.type == "fuse.mendfs") mounts.push_back({row.source, row.directory, row.options});
  }
  return mounts;
}

std::vector<std::string> holders_of(const std::filesystem::path& volume) {
  std::set<std::string> seen;
  std::vector<std::string> holders;
  for (const std::filesystem::path& process : std::filesystem::directory_iterator("/proc")) {
    const std::string id = process.filename();
    if (id.find_first_not_of("0123456789") != std::string::npos) continue;
    // The process may have ended, or be another user's.
    std::ignore = Failure::of([&] {
      std::string name;
      std::getline(std::ifstream(process / "comm"), name);
      for (const backend::MountRow& row : backend::mount_table(process)) {
        if (row.type != "fuse.mendfs" || row.source != volume.native()) continue;
        if (!seen.insert(row.id).second) continue;
        holders.push_back(
            fmt::format("{} in the mounts of process {} ({})", row.directory, id, name));
      }
    });
  }
  return holders;
}

}  // namespace mendfs::fs
