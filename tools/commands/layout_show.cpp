#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/layout_bounds.h"
#include "tools/cli/layout_drawing.h"
#include "tools/cli/layout_figures.h"
#include "tools/cli/layout_report.h"
#include "tools/cli/layout_survival.h"
#include "tools/cli/repair_plan.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

void say_paragraph(const std::vector<std::string>& lines) {
  say("");
  std::ranges::for_each(lines, say);
}

}  // namespace

int run(const LayoutShowArguments& arguments) {
  const codec::NamedCode named = codec::construct(arguments.spec);
  // A bad list is refused before the analysis starts.
  const Json repair = arguments.lose ? repair_plan_report(named.layout(), *arguments.lose) : Json();
  Json report = arguments.lose && !arguments.json ? layout_outline(named) : layout_report(named);
  if (arguments.lose) report["repair"] = repair;
  if (arguments.json) {
    print_json(report);
    return 0;
  }

  const std::string title = fmt::format("{}: n = {}, one to a disk, for k = {} of data", named.spec,
                                        counted(report.at("n"), "shard"), report.at("k").dump());
  std::ranges::for_each(wrapped(title), say);
  say_paragraph(layout_drawing(report));
  if (arguments.lose) {
    say_paragraph(repair_plan_text(repair));
    return 0;
  }
  say_paragraph(figures_text(report));
  say_paragraph(survival_text(report));
  say_paragraph(bounds_text(report));
  return 0;
}

}  // namespace mendfs::tools
