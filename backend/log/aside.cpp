#include "backend/log/aside.h"

#include <fmt/core.h>

namespace mendfs::backend {

void set_log_aside(Directory& disk, const std::vector<ShardName>& names) {
  if (names.empty()) return;
  const std::string top = fmt::format("{}/{:016x}", kAsideFolder, random_number());
  const std::string log = fmt::format("{}/{}", top, kLogFolder);
  for (const std::string& folder : {std::string(kAsideFolder), top, log}) disk.make_folder(folder);
  for (const std::string& folder : {std::string("."), std::string(kAsideFolder), top}) {
    disk.sync_folder(folder);
  }
  // The folder is new, so nothing is replaced.
  for (const ShardName& name : names) disk.rename(name.path(), top + "/" + name.path());
  disk.sync_folder(log);
  disk.sync_folder(kLogFolder);
}

std::vector<std::string> aside_folders(Directory& disk) {
  std::vector<std::string> folders = disk.list(kAsideFolder);
  for (std::string& folder : folders) folder.insert(0, std::string(kAsideFolder) + "/");
  return folders;
}

void remove_empty_aside_folders(Directory& disk) {
  for (const std::string& folder : aside_folders(disk)) {
    const std::string log = fmt::format("{}/{}", folder, kLogFolder);
    if (!disk.stat(log)) continue;
    disk.remove(log);
    disk.remove(folder);
  }
  disk.remove(kAsideFolder);
}

}  // namespace mendfs::backend
