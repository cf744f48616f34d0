#include <fcntl.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "tools/cli/client.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const SyncArguments& arguments) {
  const std::filesystem::path volume = volume_named(arguments.volume);
  // The kernel first has to hand over what was stored through mappings.
  for (const fs::Mount& mount : fs::mendfs_mounts()) {
    if (mount.volume != volume) continue;
    const Descriptor root(::open(mount.directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    // Root may not enter a user's mount.
    if (!root && errno == EACCES) ::sync();
    if (root ? ::syncfs(root.get()) != 0 : errno != EACCES) {
      throw Error::from_errno("cannot sync " + mount.directory.native());
    }
  }
  // With no daemon, nothing is waiting to be committed.
  std::ignore =
      ask(volume, {{"command", "sync"}},
          [](const fs::VolumeDirectory&, const Json&, const Progress&) { return Json(); });
  return 0;
}

}  // namespace mendfs::tools
