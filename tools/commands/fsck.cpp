#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/admin/checker.h"
#include "fs/control/reports.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const FsckArguments& arguments) {
  const InProcess repair = [&](const fs::VolumeDirectory& directory, const Json&,
                               const Progress& progress) {
    return fs::check_report(
        fs::repair_closed_volume(directory,
                                 {.force = arguments.force,
                                  .on_waiver = warn,
                                  .passphrase = arguments.passphrase_for(directory.path())},
                                 progress));
  };
  const std::filesystem::path volume = volume_named(arguments.volume);
  const Json request = {{"command", "check"}, {"database", true}, {"repair", arguments.repair}};
  const Json report =
      ask(volume, request,
          arguments.repair
              ? repair
              : opening_with(arguments, {.read_only = true, .database = fs::DatabaseTrust::kAsIs}),
          "Checking");
  print_check(report, arguments.json);

  if (report.at("result") == "clean") return kFsckClean;
  if (report.at("result") == "repaired") return kFsckRepaired;
  if (!arguments.json && !arguments.repair) {
    say("Nothing was changed. To repair what can be repaired: mendfs fsck --repair " +
        shell_quoted(volume.native()));
  }
  return kFsckFaultsLeft;
}

}  // namespace mendfs::tools
