#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const RebalanceArguments& arguments) {
  const bool waits = !arguments.no_wait && !arguments.stop;
  const Json result = ask(volume_named(arguments.volume),
                          {{"command", "rebalance"}, {"stop", arguments.stop}, {"wait", waits}},
                          opening_with(arguments), "Rebalancing");
  if (arguments.stop) {
    say(result.at("was_running") == true ? "Stopped the rebalance."
                                         : "No rebalance was under way.");
  } else if (!waits) {
    say("The volume rebalances while it is mounted; `mendfs status` shows how far it is.");
  } else {
    say(result.at("bytes_moved") == 0
            ? "Nothing was worth moving."
            : fmt::format("Moved {} of shards.", size_text(result.at("bytes_moved"))));
  }
  if (waits && result.at("segments_passed_over") > 0) {
    warn(fmt::format("{} could not be moved; run this again once `mendfs status` says healthy",
                     counted(result.at("segments_passed_over"), "segment")));
  }
  return 0;
}

}  // namespace mendfs::tools
