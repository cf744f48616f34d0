#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/mount_options.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const PaceArguments& arguments) {
  if (arguments.pause && arguments.resume) throw Error(EINVAL, "give either --pause or --resume");
  Json request = {{"command", "pace"}, {"work", as_utf8(arguments.work)}};
  if (arguments.pause || arguments.resume) request["paused"] = arguments.pause;
  if (const Failure failure = Failure::of([&] {
        if (arguments.rate) request["rate"] = parse_rate(*arguments.rate);
      })) {
    throw Error(EINVAL, "--rate takes " + failure.message);
  }

  const InProcess unmounted = [](const fs::VolumeDirectory&, const Json&, const Progress&) -> Json {
    throw Error(EINVAL,
                "the volume is not mounted; for its next mount there are the options scrub_rate "
                "and repair_rate");
  };
  const Json pace = ask(volume_named(arguments.volume), request, unmounted);
  say(fmt::format("{} {}, {}.", arguments.work == "scrub" ? "Scrubbing" : "Repair",
                  pace.at("paused") == true ? "is paused" : "runs when it is needed",
                  pace.at("bytes_per_second") == 0
                      ? "with no limit"
                      : "at up to " + size_text(pace.at("bytes_per_second")) + "/s"));
  return 0;
}

}  // namespace mendfs::tools
