#include "backend/disk/mount_table.h"

#include <algorithm>
#include <fstream>
#include <sstream>
#include <string_view>

#include "backend/base/error.h"

namespace mendfs::backend {
namespace {

/// The kernel escapes some bytes as a backslash and three octal digits. getmntent() decodes only a
/// few of those escapes.
std::string unescaped(std::string_view field) {
  std::string text;
  while (!field.empty()) {
    const bool is_escape =
        field.size() >= 4 && field[0] == '\\' &&
        field.substr(1, 3).find_first_not_of("01234567") == std::string_view::npos;
    text += is_escape ? static_cast<char>(std::stoi(std::string(field.substr(1, 3)), nullptr, 8))
                      : field[0];
    field.remove_prefix(is_escape ? 4 : 1);
  }
  return text;
}

std::vector<std::string> fields_of(const std::string& line, char separator) {
  std::vector<std::string> fields;
  std::istringstream stream(line);
  for (std::string field; std::getline(stream, field, separator);) fields.push_back(field);
  return fields;
}

}  // namespace

std::string MountRow::storage_pool() const {
  if (type == "btrfs") return "btrfs " + device;
  return type == "zfs" ? "zfs " + source.substr(0, source.find_first_of("/@")) : "";
}

std::vector<MountRow> parse_mount_table(std::istream& table) {
  std::vector<MountRow> rows;
  for (std::string line; std::getline(table, line);) {
    // Any number of optional fields lie between the first six and a dash.
    const std::vector<std::string> fields = fields_of(line, ' ');
    const auto dash = std::ranges::find(fields, "-");
    if (dash - fields.begin() < 6 || fields.end() - dash < 4) continue;
    MountRow row{fields[0], fields[2], unescaped(fields[4]), unescaped(dash[1]),
                 unescaped(dash[2])};
    for (const std::string& option : fields_of(fields[5] + "," + dash[3], ',')) {
      row.options.insert(option);
    }
    rows.push_back(std::move(row));
  }
  return rows;
}

std::vector<MountRow> mount_table(const std::filesystem::path& process) {
  std::ifstream table(process / "mountinfo");
  if (!table) throw Error::from_errno("cannot read " + (process / "mountinfo").native());
  return parse_mount_table(table);
}

MountRow mount_holding(const std::filesystem::path& real_path) {
  const std::string path = real_path.native() + "/";
  MountRow holder;
  for (const MountRow& row : mount_table()) {
    const bool is_above = row.directory == "/" || path.starts_with(row.directory + "/");
    if (is_above && row.directory.size() >= holder.directory.size()) holder = row;
  }
  return holder;
}

}  // namespace mendfs::backend
