#include "fs/store/paths.h"

#include <mntent.h>

#include <algorithm>
#include <array>
#include <climits>
#include <memory>
#include <string_view>

#include "backend/base/error.h"

namespace mendfs::fs {
namespace {

struct TableRow {
  std::string source;
  std::string directory;
  std::string type;
};

/// Oldest first.
std::vector<TableRow> mount_table() {
  const std::unique_ptr<FILE, int (*)(FILE*)> table(::setmntent("/proc/self/mounts", "re"),
                                                    ::endmntent);
  if (!table) throw Error::from_errno("cannot read /proc/self/mounts");
  std::vector<TableRow> rows;
  std::vector<char> line(std::size_t{16} * PATH_MAX);
  mntent entry{};
  while (::getmntent_r(table.get(), &entry, line.data(), static_cast<int>(line.size())) !=
         nullptr) {
    rows.push_back({entry.mnt_fsname, entry.mnt_dir, entry.mnt_type});
  }
  return rows;
}

bool is_remote(const TableRow& mount) {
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
  const std::filesystem::path real = real_path(volume);
  TableRow holder;
  for (const TableRow& row : mount_table()) {
    if (is_within(real, row.directory) && row.directory.size() >= holder.directory.size()) {
      holder = row;
    }
  }
  if (!is_remote(holder)) return;
  throw Error(EINVAL, "the VOLUME directory " + volume.native() + " is on a network file system (" +
                          holder.type +
                          "), where SQLite's locks and shared memory are not safe; put it on a "
                          "local one. The disks may be anywhere");
}

std::vector<Mount> mendfs_mounts() {
  std::vector<Mount> mounts;
  for (const TableRow& row : mount_table()) {
    if (row.type == "fuse.mendfs") mounts.push_back({row.source, row.directory});
  }
  return mounts;
}

}  // namespace mendfs::fs
