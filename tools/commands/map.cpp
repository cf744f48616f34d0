#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

const char* role_of(const Json& shard) {
  if (shard.at("holds_file") == true) return "holds the file";
  return shard.at("is_read") == true ? "read to decode it" : "";
}

void print_segment(const Json& segment) {
  say("");
  say(fmt::format(
      "Segment {} ({}): {} between bytes {} and {}", segment.at("segment").get<std::uint64_t>(),
      segment.at("layout").get<std::string>(), size_text(segment.at("bytes")),
      segment.at("start").get<std::uint64_t>(), segment.at("end").get<std::uint64_t>() - 1));
  std::vector<std::vector<std::string>> rows = {{"SHARD", "GROUP", "STATE", "DISK"}};
  for (const Json& shard : segment.at("shards")) {
    rows.push_back({shard.at("index").dump(), groups_text(shard), shard.at("state"),
                    shard.at("disk"), role_of(shard)});
  }
  std::ranges::for_each(table(rows, "rllll"), say);
}

}  // namespace

int run(const MapArguments& arguments) {
  const auto [volume, inode, path, is_regular_file] = target_named(arguments.path);
  if (!is_regular_file) {
    throw Error(EINVAL,
                fmt::format("{} is not a regular file, and only those have shards", path.native()));
  }

  const Keyed no_key;
  Json map = {{"path", as_utf8(path.native())}};
  map.update(ask(volume, {{"command", "map"}, {"inode", inode}},
                 opening_with(no_key, {.read_only = true})));
  if (arguments.json) {
    print_json(map);
    return 0;
  }
  say(fmt::format("{}: {} in {}", path.native(), size_text(map.at("size")),
                  counted(map.at("segments").size(), "segment")));
  for (const Json& segment : map.at("segments")) print_segment(segment);
  return 0;
}

}  // namespace mendfs::tools
