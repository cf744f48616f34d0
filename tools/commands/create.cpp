#include "fs/admin/create.h"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>

#include "backend/base/text.h"
#include "codec/advice/suggest.h"
#include "fs/directory/paths.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

/// How many shards are read to rebuild one: "3", or "3 to 6" if that depends on which.
std::string repair_reads_text(const codec::Layout& layout) {
  const auto [fewest, most, mean] = codec::repair_reads(layout);
  return fewest == most ? counted(most, "disk") : fmt::format("{} to {} disks", fewest, most);
}

void describe(const codec::Layout& layout, std::size_t disks) {
  const std::size_t survived = layout.distance() - 1;
  const std::size_t spares = disks - layout.n();
  say(survived > 0 ? fmt::format("  Survives  any {}", counted(survived, "lost disk"))
                   : "  Survives  no lost disk");
  say(fmt::format("  Costs     {:.2f} bytes on the disks for each byte stored", layout.overhead()));
  if (survived == 0) return;
  say(fmt::format(
      "  Repairs   a lost disk by reading {}{}", repair_reads_text(layout),
      layout.groups().empty() ? "" : fmt::format(", where Reed-Solomon reads {}", layout.k())));
  say(spares > 0 ? fmt::format("  Spare     the space of {}, so it heals by itself",
                               counted(spares, "disk"))
                 : "  Spare     none, so a lost disk waits for `mendfs disk replace`");
}

}  // namespace

int run(const CreateArguments& arguments) {
  const codec::Layout layout = arguments.layout ? codec::Layout::from_spec(*arguments.layout)
                                                : codec::default_layout(arguments.disks.size());
  fs::Options options;
  if (arguments.encrypt || arguments.key_file) {
    options.passphrase = new_passphrase(arguments.key_file, "--key-file");
  }
  // It takes a moment, and stopping halfway would leave labels that the next attempt must refuse.
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, SIG_IGN);
  const std::vector<std::string> warnings = fs::create_volume(
      arguments.volume, {arguments.disks.begin(), arguments.disks.end()}, layout, options);
  std::ranges::for_each(warnings, warn);
  const std::string volume = fs::normal_path(arguments.volume);
  say(fmt::format("Created {} on {}, with the layout {}.", volume,
                  counted(arguments.disks.size(), "disk"), layout.spec()));
  describe(layout, arguments.disks.size());
  if (options.passphrase) {
    say("  Encrypted Without the passphrase, nobody can get at the files: keep it safe");
  }
  say(fmt::format("Next: mendfs mount {} DIR", shell_quoted(volume)));
  return 0;
}

}  // namespace mendfs::tools
