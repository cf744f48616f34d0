#include "fs/store/paths.h"

#include <mntent.h>

#include <algorithm>
#include <climits>
#include <memory>
#include <string_view>

#include "backend/base/error.h"

namespace mendfs::fs {
namespace {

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

std::vector<Mount> mendfs_mounts() {
  const std::unique_ptr<FILE, int (*)(FILE*)> table(::setmntent("/proc/self/mounts", "re"),
                                                    ::endmntent);
  if (!table) throw Error::from_errno("cannot read /proc/self/mounts");
  std::vector<Mount> mounts;
  std::vector<char> line(std::size_t{16} * PATH_MAX);
  mntent entry{};
  while (::getmntent_r(table.get(), &entry, line.data(), static_cast<int>(line.size())) !=
         nullptr) {
    if (std::string_view(entry.mnt_type) == "fuse.mendfs") {
      mounts.push_back({entry.mnt_fsname, entry.mnt_dir});
    }
  }
  return mounts;
}

}  // namespace mendfs::fs
