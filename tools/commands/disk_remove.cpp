#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const RemoveArguments& arguments) {
  const std::string disk = fs::normal_path(arguments.disk);
  const Json result =
      ask(volume_named(arguments.volume), {{"command", "remove"}, {"disk", to_hex(disk)}},
          opening_with(arguments, {.force = arguments.force}), "Draining");
  say(fmt::format("Removed {}; {}.", disk,
                  result.at("bytes_rebuilt") == 0 ? "it held nothing" : repair_cost(result)));
  return 0;
}

}  // namespace mendfs::tools
