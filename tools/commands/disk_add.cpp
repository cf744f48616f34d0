#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/admin/domains.h"
#include "fs/directory/validation.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const AddArguments& arguments) {
  if (arguments.domain) fs::expect_domain_name(*arguments.domain);
  const std::vector<std::filesystem::path> paths =
      fs::disk_paths({arguments.disks.begin(), arguments.disks.end()});

  std::vector<Json> requests;
  requests.reserve(paths.size());
  for (const std::filesystem::path& path : paths) {
    requests.push_back({{"command", "add"},
                        {"disk", to_hex(path.native())},
                        {"rejoin", arguments.rejoin},
                        {"domain", to_hex(arguments.domain.value_or(""))}});
  }
  bool has_grown = false;
  auto next = paths.begin();
  const auto report = [&](const Json& result) {
    const std::filesystem::path& path = *next++;
    print_warnings(result);
    has_grown |= result.at("is_new") == true;
    if (result.at("is_new") == true) {
      say(fmt::format("Added {} as a new disk.", path.native()));
    } else if (result.at("was_draining") == true) {
      say(fmt::format("{} stays in the volume.", path.native()));
    } else {
      say(fmt::format("{} is a disk of this volume, and is online there.", path.native()));
    }
  };
  // If most disks have moved, the volume takes writes only when it is opened with them all.
  ask_each(volume_named(arguments.volume), requests, arguments,
           {.force = arguments.force, .named_disks = paths, .rejoin = arguments.rejoin}, report);
  if (has_grown) {
    say("To spread existing data over the new space: mendfs rebalance " +
        shell_quoted(arguments.volume));
  }
  return 0;
}

}  // namespace mendfs::tools
