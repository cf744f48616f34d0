#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const ClearArguments& arguments) {
  const std::string disk = fs::normal_path(arguments.disk);
  std::ignore = ask(volume_named(arguments.volume), {{"command", "clear"}, {"disk", to_hex(disk)}},
                    opening_with(arguments));
  say(fmt::format("Cleared the error counts of {}.", disk));
  return 0;
}

}  // namespace mendfs::tools
