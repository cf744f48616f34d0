#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "codec/layout.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {

int run(const LayoutSetArguments& arguments) {
  const Json spec =
      arguments.spec == "inherit" ? Json() : Json(codec::Layout::from_spec(arguments.spec).spec());
  const Target target = target_named(arguments.path);
  const Json request = {{"command", "set_layout"},
                        {"inode", target.inode},
                        {"spec", spec},
                        {"wait", !arguments.no_wait}};
  Json report = {{"path", as_utf8(target.path.native())}};
  report.update(ask(target.volume, request, opening_with(arguments), "Re-coding"));
  if (report.at("survives") == 0) warn("this layout survives no lost disk");
  if (report.at("bytes_recoded") > 0) {
    say("Re-coded " + size_text(report.at("bytes_recoded")) + ".");
  }
  print_layout(report);
  return 0;
}

}  // namespace mendfs::tools
