#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const LayoutGetArguments& arguments) {
  const Target target = target_named(arguments.path);
  Json report = {{"path", as_utf8(target.path.native())}};
  report.update(ask(target.volume, {{"command", "get_layout"}, {"inode", target.inode}},
                    opening_with(arguments, {.read_only = true})));
  arguments.json ? print_json(report) : print_layout(report);
  return 0;
}

}  // namespace mendfs::tools
