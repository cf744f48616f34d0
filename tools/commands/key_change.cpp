#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const KeyChangeArguments& arguments) {
  const std::filesystem::path volume = volume_named(arguments.volume);
  const Passphrase former = arguments.passphrase_for(volume);
  if (!former) {
    throw Error(
        ENOKEY,
        "this needs an encrypted volume, and its passphrase from --key-file F or a terminal");
  }
  const Passphrase next = new_passphrase(arguments.new_key_file, "--new-key-file");
  const Json result = ask(volume,
                          {{"command", "key"},
                           {"former", to_hex(former->bytes())},
                           {"passphrase", to_hex(next->bytes())}},
                          opening_with(arguments));
  print_warnings(result);
  say("Changed the passphrase.");
  return 0;
}

}  // namespace mendfs::tools
