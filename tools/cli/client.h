#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "fs/control/protocol.h"
#include "fs/directory/paths.h"
#include "fs/directory/volume_directory.h"
#include "fs/options.h"
#include "tools/cli/passphrase.h"

namespace mendfs::tools {

using fs::Json;

/// The topmost mendfs mount on this directory.
[[nodiscard]] std::optional<fs::Mount> mount_on(const std::filesystem::path& directory);

/// The VOLUME directory that an argument names, itself or by its mount point.
[[nodiscard]] std::filesystem::path volume_named(const std::string& argument);

/// Something in a volume.
struct Target {
  std::filesystem::path volume;
  std::uint64_t inode = 0;
  /// Its real path.
  std::filesystem::path path;
  bool is_regular_file = false;
};

/// What a path in a mount names. A VOLUME directory stands for its root, mounted or not.
[[nodiscard]] Target target_named(const std::string& argument);

/// How a request is carried out when no daemon has the volume.
using InProcess = std::function<Json(const fs::VolumeDirectory&, const Json&, const Progress&)>;

/// Opens the volume with these options, and runs the daemon's own code on it. A request that is
/// refused has changed nothing. `keyed` must outlive it.
[[nodiscard]] InProcess opening_with(const Keyed& keyed, const fs::Options& options = {});

/// Carries out `request` through the volume's daemon, or else in this process. It waits its turn
/// behind other commands, and shows progress under the name `activity`.
[[nodiscard]] Json ask(const std::filesystem::path& volume, const Json& request,
                       const InProcess& in_process, const std::string& activity = "");

using OnResult = std::function<void(Json)>;

/// Carries out several requests in turn. With no daemon they share one opening, and none is begun
/// if any would be refused.
void ask_each(const std::filesystem::path& volume, std::span<const Json> requests,
              const Keyed& keyed, const fs::Options& options, const OnResult& on_result);

void print_json(const Json& value);

}  // namespace mendfs::tools
