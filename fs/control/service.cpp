#include "fs/control/service.h"

#include <nlohmann/json.hpp>
#include <sstream>

#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "fs/admin/attach.h"
#include "fs/admin/checker.h"
#include "fs/admin/domains.h"
#include "fs/admin/key_change.h"
#include "fs/admin/membership.h"
#include "fs/admin/rebalance.h"
#include "fs/admin/remove.h"
#include "fs/admin/replace.h"
#include "fs/control/reports.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

/// Names travel in hexadecimal, since they are bytes and JSON strings are not.
std::string bytes_in(const Json& request, const char* key) {
  return from_hex(request.at(key).get<std::string>());
}

meta::InodeId inode_in(const Json& request) {
  return meta::InodeId{request.at("inode").get<std::uint64_t>()};
}

std::filesystem::path as_path(const std::string& path) {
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
    if (command == "remove") {
      return shard_work_report(remove_disk(*volume_, as_path(bytes_in(request, "disk")), progress));
    }
    if (command == "rebalance") return rebalance(request, progress);
    if (command == "purge") return purge(request, progress);
    if (command == "pace") return set_pace(request);
    if (command == "clear") {
      clear_errors(*volume_, as_path(bytes_in(request, "disk")));
      return Json::object();
    }
    if (command == "key") return change_key(request);
    if (command == "domain") return set_domain(request);
    if (command == "set_layout") return set_layout(request, progress);
    if (command == "get_layout") {
      return layout_report(*volume_, measure_layouts(*volume_, inode_in(request), progress));
    }
    if (command == "map") return map_report(*volume_, inode_in(request));
    if (command == "sync") {
      volume_->committer.flush_files();
      return {{"read_only", !volume_->access.is_writable()}};
    }
  } catch (const Json::exception& error) {
    throw Error(EINVAL, std::string("malformed request: ") + error.what());
  }
  throw Error(ENOSYS, "the daemon does not know this command; mount again with this mendfs");
}

Json Service::check(const Json& request, const Progress& progress) {
  const CheckOptions options{request.at("database"), request.at("repair")};
  if (is_checking_.exchange(true)) throw Error(EAGAIN, "another scrub or fsck is running");
  const std::shared_ptr<void> checking(nullptr, [this](void*) { is_checking_ = false; });
  CheckReport report = check_volume(*volume_, options, progress);
  if (std::ranges::count(report.faults, FaultKind::kMetadata, &Fault::kind) > 0 && mount_point_) {
    report.notes.emplace_back("to repair the database, unmount and run `mendfs fsck --repair`");
  }
  return check_report(report);
}

Json Service::add(const Json& request) {
  const Attachment done = attach_disk(*volume_, as_path(bytes_in(request, "disk")),
                                      request.at("rejoin"), from_hex(request.value("domain", "")));
  return {{"is_new", done.is_new},
          {"was_draining", done.was_draining},
          {"warnings", texts(done.warnings)}};
}

Json Service::replace(const Json& request, const Progress& progress) {
  const Replacement replacement = replace_disk(*volume_, as_path(bytes_in(request, "old")),
                                               as_path(bytes_in(request, "new")), progress);
  Json report = shard_work_report(replacement.work);
  report["was_done"] = replacement.was_done;
  report["warnings"] = texts(replacement.warnings);
  return report;
}

Json Service::set_layout(const Json& request, const Progress& progress) {
  std::optional<codec::Layout> layout;
  try {
    if (!request.at("spec").is_null()) {
      layout = codec::Layout::from_spec(request.at("spec").get<std::string>());
    }
  } catch (const codec::LayoutError& error) {
    throw Error(EINVAL, error.what());
  }
  const bool waits = request.at("wait");
  const std::uint64_t before = volume_->recoder.bytes_moved();
  change_layout(*volume_, inode_in(request), layout, progress);
  if (waits) finish_recoding(*volume_, progress, inode_in(request));
  Json report = layout_report(*volume_, measure_layouts(*volume_, inode_in(request), progress));
  report["bytes_recoded"] = volume_->recoder.bytes_moved() - before;
  return report;
}

Json Service::rebalance(const Json& request, const Progress& progress) {
  const bool waits = request.at("wait");
  const bool was_running = volume_->rebalancer.is_wanted();
  const Rebalancer::Figures before = volume_->rebalancer.figures();
  set_rebalancing(*volume_, request.at("stop") == false);
  if (waits) finish_rebalancing(*volume_, progress);
  const Rebalancer::Figures after = volume_->rebalancer.figures();
  return {{"was_running", was_running},
          {"bytes_moved", after.moved_bytes - before.moved_bytes},
          {"segments_passed_over", after.segments_passed_over}};
}

Json Service::set_domain(const Json& request) {
  std::vector<std::string> warnings;
  if (request.contains("local")) {
    warnings =
        set_domain_policy(*volume_, request.at("local") == true ? backend::DomainPolicy::kLocal
                                                                : backend::DomainPolicy::kSpread);
  } else {
    std::vector<std::filesystem::path> paths;
    std::istringstream list(bytes_in(request, "disks"));
    for (std::string path; std::getline(list, path, '\0');) paths.push_back(as_path(path));
    warnings = fs::set_domain(*volume_, paths, bytes_in(request, "name"));
  }
  return {{"warnings", texts(warnings)}, {"status", status_report(*volume_, mount_point_)}};
}

Json Service::purge(const Json& request, const Progress& progress) {
  return purge_report(request.contains("files") ? fs::purge(*volume_, request.at("files"), progress)
                                                : list_set_aside(*volume_));
}

Json Service::change_key(const Json& request) {
  const backend::Secret old_passphrase(bytes_of(bytes_in(request, "former")));
  const backend::Secret new_passphrase(bytes_of(bytes_in(request, "passphrase")));
  if (new_passphrase.bytes().empty()) throw Error(EINVAL, "a passphrase cannot be empty");
  return {{"warnings", texts(fs::change_key(*volume_, old_passphrase, new_passphrase))}};
}

Json Service::set_pace(const Json& request) {
  const std::string work = request.at("work");
  if (work != "scrub" && work != "repair") throw Error(EINVAL, "the work is `scrub` or `repair`");
  const Task& task = work == "scrub" ? static_cast<Task&>(volume_->scrubber) : volume_->repairer;
  const Pace before = volume_->scheduler.pace(task);
  const Pace pace{request.value("paused", before.is_paused),
                  request.value("rate", before.bytes_per_second)};
  volume_->scheduler.set_pace(task, pace);
  if (pace.is_paused != before.is_paused) {
    logging::info(work + (pace.is_paused ? " is paused" : " goes on"));
  }
  return {{"paused", pace.is_paused}, {"bytes_per_second", pace.bytes_per_second}};
}

}  // namespace mendfs::fs
