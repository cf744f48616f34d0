#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "codec/families/registry.h"
#include "tools/cli/client.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

void print_family(const codec::Family& family) {
  say(family.name);
  std::ranges::for_each(wrapped(family.summary, "  "), say);
  std::vector<std::vector<std::string>> rows;
  for (const std::string_view example : family.examples) {
    const codec::Layout layout = codec::Layout::from_spec(example);
    rows.push_back({fmt::format("    {}", example), counted(layout.n(), "disk"),
                    fmt::format("{:.2f}x space", layout.overhead()),
                    fmt::format("survives {}", layout.distance() - 1)});
  }
  std::ranges::for_each(table(rows, "lrrl"), say);
  say("");
}

}  // namespace

int run(const LayoutListArguments& arguments) {
  if (arguments.json) {
    Json list = Json::array();
    for (const codec::Family& family : codec::families()) {
      list.push_back(
          {{"family", family.name}, {"summary", family.summary}, {"examples", family.examples}});
    }
    print_json(list);
    return 0;
  }
  std::ranges::for_each(codec::families(), print_family);
  say("`mendfs layout show SPEC` explains one, and `mendfs layout suggest --disks N` picks for "
      "you.");
  return 0;
}

}  // namespace mendfs::tools
