#include <fmt/core.h>
#include <sys/stat.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

/// The innermost mendfs mount that holds `path`.
fs::Mount mount_holding(const std::filesystem::path& path) {
  std::optional<fs::Mount> found;
  for (const fs::Mount& mount : fs::mendfs_mounts()) {
    if (fs::is_within(path, mount.directory) &&
        (!found || fs::is_within(mount.directory, found->directory))) {
      found = mount;
    }
  }
  struct stat inner{};
  struct stat outer{};
  if (found && ::stat(path.c_str(), &inner) == 0 && ::stat(found->directory.c_str(), &outer) == 0 &&
      inner.st_dev == outer.st_dev) {
    return *found;
  }
  throw Error(EINVAL,
              fmt::format("{} is not in a mendfs mount; name a file in one", path.native()));
}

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
  struct stat file{};
  if (::stat(arguments.path.c_str(), &file) != 0) {
    throw Error::from_errno("cannot examine " + arguments.path);
  }
  const std::filesystem::path path = fs::real_path(arguments.path);
  const fs::Mount mount = mount_holding(path);
  if (!S_ISREG(file.st_mode)) {
    throw Error(EINVAL,
                fmt::format("{} is not a regular file, and only those have shards", path.native()));
  }

  Json map = {{"path", as_utf8(path.native())}};
  map.update(ask(mount.volume, {{"command", "map"}, {"inode", file.st_ino}},
                 opening_with({.read_only = true})));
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
