#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const ReplaceArguments& arguments) {
  const std::string old_disk = fs::normal_path(arguments.old_disk);
  const std::string new_disk = fs::normal_path(arguments.new_disk);
  const Json request = {
      {"command", "replace"}, {"old", to_hex(old_disk)}, {"new", to_hex(new_disk)}};
  const Json result = ask(volume_named(arguments.volume), request,
                          opening_with(arguments, {.force = arguments.force}), "Rebuilding");

  print_warnings(result);
  if (result.at("was_done") == true) {
    say(fmt::format("Nothing to do: {} has taken a disk's place already{}.", new_disk,
                    old_disk == new_disk ? "" : ", and " + old_disk + " is not in the volume"));
    return 0;
  }
  say(fmt::format(
      "Replaced {} with {}; {}.", old_disk,
      old_disk == new_disk ? "a new disk at that path" : new_disk,
      result.at("bytes_rebuilt") == 0 ? "there was nothing to rebuild" : repair_cost(result)));
  return 0;
}

}  // namespace mendfs::tools
