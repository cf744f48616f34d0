#include <fmt/core.h>

#include "backend/base/text.h"
#include "fs/recover.h"
#include "fs/store/paths.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const RecoverArguments& arguments) {
  const auto recover = [&](bool needs_key) {
    return fs::recover_volume(
        arguments.volume, {arguments.disks.begin(), arguments.disks.end()},
        {.force = arguments.force, .passphrase = arguments.passphrase(needs_key)});
  };
  // Only the disks can tell whether it is encrypted.
  fs::Recovery recovery;
  const Failure failure = Failure::of([&] { recovery = recover(false); });
  if (failure.code == ENOKEY) {
    recovery = recover(true);
  } else {
    failure.throw_if_failed();
  }
  const std::string volume = fs::normal_path(arguments.volume);
  say(fmt::format("Recovered {}, with {}, from {} of its {}.", volume,
                  counted(recovery.inodes, "inode"), recovery.disks_found,
                  counted(recovery.disks, "disk")));
  say(fmt::format("Next: mendfs fsck {}", shell_quoted(volume)));
  return 0;
}

}  // namespace mendfs::tools
