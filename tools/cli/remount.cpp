#include "tools/cli/remount.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/fuse/mount_flags.h"
#include "tools/cli/client.h"

namespace mendfs::tools {
namespace {

void tell_daemon(const fs::Mount& mount, const MountOptions& options) {
  const std::string list = fmt::format("{}", fmt::join(options.words, ","));
  const Json request = {{"command", "remount"}, {"options", to_hex(bytes_of(list))}};
  std::optional<fs::Channel> channel = fs::Channel::connect(mount.volume);
  if (!channel || !fs::call(*channel, request, {})) {
    throw Error(ENOTCONN, "its daemon does not answer; mount it again, without `remount`");
  }
}

}  // namespace

void remount(const std::string& volume, const std::string& directory, const MountOptions& options) {
  const std::optional<fs::Mount> mount = mount_on(directory);
  if (!mount || mount->volume != volume_named(volume)) {
    throw Error(EINVAL, fmt::format("{} is not mounted on {}; leave out `remount` to mount it",
                                    volume, directory));
  }
  if ((options.has("allow_other") || options.has("allow_root")) &&
      !mount->options.contains("allow_other")) {
    throw Error(EINVAL, "a remount cannot change who may use a mount; unmount, and mount again");
  }
  const fs::MountFlags present = fs::MountFlags::listed_as(mount->options);
  fs::MountFlags wanted = present;
  if (options.has("force")) wanted.apply("rw");
  for (const std::string& word : options.words) wanted.apply(word);
  if (wanted == present) return tell_daemon(*mount, options);
  if (::geteuid() != 0) {
    throw Error(EPERM,
                "only root may change the kernel's options of a mount, such as `ro` or "
                "`noatime`; unmount, and mount again");
  }

  // The kernel stops programs from writing before the daemon does, and lets them only after it.
  if (!wanted.is_read_only()) {
    tell_daemon(*mount, options);
    return fs::set_mount_flags(mount->directory, wanted);
  }
  fs::set_mount_flags(mount->directory, wanted);
  if (const Failure failure = Failure::of([&] { tell_daemon(*mount, options); })) {
    fs::set_mount_flags(mount->directory, present);
    failure.throw_if_failed();
  }
}

}  // namespace mendfs::tools
