#include <nlohmann/json.hpp>

#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const ScrubArguments& arguments) {
  const Json request = {{"command", "check"}, {"database", false}, {"repair", true}};
  const Json report = ask(volume_named(arguments.volume), request,
                          opening_with(arguments, {.force = arguments.force}), "Scrubbing");
  print_check(report, arguments.json);
  return report.at("result") == "faults" ? 1 : 0;
}

}  // namespace mendfs::tools
