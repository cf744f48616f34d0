#include "fs/control/service.h"

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/control/reports.h"
#include "fs/upkeep/attach.h"
#include "fs/upkeep/checker.h"
#include "fs/upkeep/replace.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

/// Paths travel in hexadecimal, since they are bytes and JSON strings are not.
std::filesystem::path path_in(const Json& value) {
  const std::string path = from_hex(value.get<std::string>());
  if (!path.starts_with('/') || path.find('\0') != std::string::npos) {
    throw Error(EINVAL, "a path in a request must be absolute");
  }
  return path;
}

}  // namespace

Json Service::handle(const Json& request, const Progress& progress) {
  try {
    const std::string command = request.at("command");
    if (command == "status") return status_report(*volume_, mount_point_);
    if (command == "check") return check(request, progress);
    if (command == "add") return add(request);
    if (command == "replace") return replace(request, progress);
    if (command == "map") {
      return map_report(volume_->store(), meta::InodeId{request.at("inode").get<std::uint64_t>()});
    }
    if (command == "sync") {
      volume_->store().committer().commit();
      return {{"read_only", !volume_->store().is_writable()}};
    }
  } catch (const Json::exception& error) {
    throw Error(EINVAL, std::string("malformed request: ") + error.what());
  }
  throw Error(ENOSYS, "the daemon does not know this command; mount again with this mendfs");
}

Json Service::check(const Json& request, const Progress& progress) {
  const CheckOptions options{request.at("database"), request.at("repair")};
  const std::unique_lock lock(one_check_, std::try_to_lock);
  if (!lock) throw Error(EAGAIN, "another scrub or fsck is running");
  CheckReport report =
      check_volume(volume_->store(), volume_->upkeep().repairer(), options, progress);
  if (std::ranges::count(report.faults, FaultKind::kMetadata, &Fault::kind) > 0 && mount_point_) {
    report.notes.emplace_back("to mend the database, unmount and run `mendfs fsck --repair`");
  }
  return check_report(report);
}

Json Service::add(const Json& request) {
  const Attachment done = attach_disk(volume_->store(), volume_->upkeep().repairer(),
                                      path_in(request.at("disk")), request.at("rejoin"));
  return {{"is_new", done.is_new}, {"warnings", texts(done.warnings)}};
}

Json Service::replace(const Json& request, const Progress& progress) {
  const Replacement replacement =
      replace_disk(volume_->store(), volume_->upkeep().repairer(), path_in(request.at("old")),
                   path_in(request.at("new")), progress);
  Json report = repair_totals_report(replacement.work);
  report["was_done"] = replacement.was_done;
  report["warnings"] = texts(replacement.warnings);
  return report;
}

}  // namespace mendfs::fs
