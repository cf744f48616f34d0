#include <fmt/core.h>

#include <algorithm>

#include "backend/base/text.h"
#include "fs/admin/recover.h"
#include "fs/directory/paths.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

void print_states(const std::vector<fs::Recovery::State>& states) {
  if (std::ranges::all_of(states, &fs::Recovery::State::is_chosen)) return;
  say("These disks hold more than one state. For another, run this again with --at STATE:");
  std::vector<std::vector<std::string>> rows = {{"STATE", "WRITTEN", ""}};
  for (const fs::Recovery::State& state : states) {
    rows.push_back({state.name, age_text(state.written_at), state.is_chosen ? "this one" : ""});
  }
  std::ranges::for_each(table(rows, "lll"), say);
}

}  // namespace

int run(const RecoverArguments& arguments) {
  if (arguments.state && (!arguments.read_only || arguments.state->empty())) {
    throw Error(EINVAL,
                "--at takes a state that `mendfs recover --read-only` lists, and --read-only");
  }
  const auto recover = [&](bool needs_key) {
    return fs::recover_volume(arguments.volume, {arguments.disks.begin(), arguments.disks.end()},
                              {.read_only = arguments.read_only,
                               .force = arguments.force,
                               .on_waiver = warn,
                               .passphrase = arguments.passphrase(needs_key),
                               .state = arguments.state.value_or("")});
  };
  // Only the disks can tell whether it is encrypted.
  fs::Recovery recovery;
  const Failure failure = Failure::of([&] { recovery = recover(false); });
  if (failure.code == ENOKEY) {
    recovery = recover(true);
  } else {
    failure.throw_if_failed();
  }
  std::ranges::for_each(recovery.advice, warn);
  const std::string volume = fs::normal_path(arguments.volume);
  say(fmt::format("Recovered {}, with {}, from {} of its {}.", volume,
                  counted(recovery.inodes, "inode"), recovery.disks_found,
                  counted(recovery.disks, "disk")));
  print_states(recovery.states);
  say(arguments.read_only ? fmt::format("No disk was changed. Next: mendfs mount {} DIR -o ro",
                                        shell_quoted(volume))
                          : fmt::format("Next: mendfs fsck {}", shell_quoted(volume)));
  return 0;
}

}  // namespace mendfs::tools
