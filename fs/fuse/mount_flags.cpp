#include "fs/fuse/mount_flags.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mount.h>

#include <array>
#include <string_view>

#include "backend/base/descriptor.h"
#include "backend/base/error.h"

namespace mendfs::fs {
namespace {

struct FlagOption {
  std::string_view name;
  unsigned long clears;
  unsigned long sets;
};

constexpr unsigned long kAccessTimeFlags = MS_NOATIME | MS_RELATIME | MS_STRICTATIME;

constexpr auto kFlagOptions = std::to_array<FlagOption>({
    {"ro", 0, MS_RDONLY},
    {"rw", MS_RDONLY, 0},
    {"nosuid", 0, MS_NOSUID},
    {"suid", MS_NOSUID, 0},
    {"nodev", 0, MS_NODEV},
    {"dev", MS_NODEV, 0},
    {"noexec", 0, MS_NOEXEC},
    {"exec", MS_NOEXEC, 0},
    {"sync", 0, MS_SYNCHRONOUS},
    {"async", MS_SYNCHRONOUS, 0},
    {"nodiratime", 0, MS_NODIRATIME},
    {"diratime", MS_NODIRATIME, 0},
    {"nosymfollow", 0, MS_NOSYMFOLLOW},
    {"noatime", kAccessTimeFlags, MS_NOATIME},
    {"relatime", kAccessTimeFlags, MS_RELATIME},
    {"atime", kAccessTimeFlags, MS_RELATIME},
    {"strictatime", kAccessTimeFlags, MS_STRICTATIME},
});

}  // namespace

MountFlags MountFlags::listed_as(const std::set<std::string>& options) {
  MountFlags flags{MS_STRICTATIME};
  for (const std::string& option : options) {
    if (option != "rw") flags.apply(option);
  }
  return flags;
}

void MountFlags::apply(const std::string& option) {
  for (const FlagOption& known : kFlagOptions) {
    if (known.name == option) bits = (bits & ~known.clears) | known.sets;
  }
}

bool MountFlags::is_read_only() const { return (bits & MS_RDONLY) != 0; }

void set_mount_flags(const std::filesystem::path& mount_point, MountFlags flags) {
  if (::mount(nullptr, mount_point.c_str(), nullptr, MS_REMOUNT | flags.bits, nullptr) == 0) return;
  if (errno != EBUSY) throw Error::from_errno("cannot remount " + mount_point.native());
  throw Error(EBUSY,
              fmt::format("cannot make {0} read-only while files in it are open for writing, "
                          "or deleted and still open; `fuser -m {0}` lists by whom",
                          mount_point.native()));
}

void set_file_system_read_only(const std::filesystem::path& mount_point, bool read_only) {
  const Descriptor context(::fspick(AT_FDCWD, mount_point.c_str(), FSPICK_CLOEXEC));
  if (!context ||
      ::fsconfig(context.get(), FSCONFIG_SET_FLAG, read_only ? "ro" : "rw", nullptr, 0) != 0 ||
      ::fsconfig(context.get(), FSCONFIG_CMD_RECONFIGURE, nullptr, nullptr, 0) != 0) {
    throw Error::from_errno("cannot remount " + mount_point.native());
  }
}

void set_strict_access_times(const std::filesystem::path& mount_point) {
  mount_attr change{.attr_set = MOUNT_ATTR_STRICTATIME, .attr_clr = MOUNT_ATTR__ATIME};
  if (::mount_setattr(AT_FDCWD, mount_point.c_str(), 0, &change, sizeof change) != 0) {
    throw Error::from_errno("cannot remount " + mount_point.native());
  }
}

}  // namespace mendfs::fs
