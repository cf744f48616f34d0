#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "meta/settings.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

meta::SetAside count_in(const Json& count) { return {count.at("files"), count.at("bytes")}; }

std::string count_text(const meta::SetAside& count) {
  return fmt::format("{} ({})", counted(count.files, "file"), size_text(count.bytes));
}

/// On the disks that are there.
meta::SetAside removable_in(const Json& disks) {
  meta::SetAside total;
  for (const Json& disk : disks) {
    if (disk.at("is_away") == false) total += count_in(disk.at("set_aside"));
  }
  return total;
}

void print_set_aside(const Json& disks) {
  std::vector<std::vector<std::string>> rows = {{"DISK", "FILES", "SIZE", "OLDEST", "NEWEST", ""}};
  for (const Json& disk : disks) {
    const meta::SetAside count = count_in(disk.at("set_aside"));
    const meta::SetAside needed = count_in(disk.at("needed"));
    const bool is_unavailable = disk.at("is_away");
    const auto age = [&](const char* key) {
      return is_unavailable || count.files == 0 ? "-" : age_text(disk.at(key));
    };
    rows.push_back(
        {disk.at("path"), std::to_string(count.files), size_text(count.bytes), age("oldest"),
         age("newest"),
         is_unavailable ? "it is not online, so these stay"
         : needed.files > 0
             ? fmt::format("not counting {} that the volume may still need", count_text(needed))
             : ""});
  }
  std::ranges::for_each(table(rows, "lrrlll"), say);
}

}  // namespace

int run(const PurgeArguments& arguments) {
  const std::filesystem::path volume = volume_named(arguments.volume);
  const Json found =
      ask(volume, {{"command", "purge"}}, opening_with(arguments, {.read_only = true}));
  const meta::SetAside total = removable_in(found);
  if (!found.empty()) print_set_aside(found);
  if (total.files == 0) {
    say(found.empty() ? "Nothing is set aside." : "There is nothing that can be removed now.");
    return 0;
  }
  if (arguments.dry_run) {
    say(fmt::format("Nothing was changed. Without --dry-run, this removes {}.", count_text(total)));
    return 0;
  }
  const std::string question = fmt::format(
      "Remove {} for good? `mendfs recover` can then get nothing from them", count_text(total));
  if (!arguments.yes && !is_confirmed(question)) {
    throw Error(ECANCELED, "nothing was removed; to remove them for good, answer y, or add --yes");
  }
  const Json removed = ask(volume, {{"command", "purge"}, {"files", total.files}},
                           opening_with(arguments), "Purging");
  say(fmt::format("Removed {}.", count_text(removable_in(removed))));
  return 0;
}

}  // namespace mendfs::tools
