#pragma once

#include <filesystem>
#include <set>

#include "backend/runtime/worker.h"
#include "fs/admin/health.h"

namespace mendfs::fs {

class MountedVolume;

/// Runs `PROGRAM EVENT VOLUME DETAIL`, with no shell, whenever a problem that needs an
/// administrator begins or ends. One program runs at a time, and blocks nothing else.
class Notifier {
 public:
  /// Throws unless `program` is the absolute path of something that can be run.
  static void expect_runnable(const std::filesystem::path& program);

  Notifier(MountedVolume& volume, std::filesystem::path program);

 private:
  Wakeup look(const std::stop_token& stop);
  void notify(const char* event, const std::string& detail, const std::stop_token& stop) const;

  MountedVolume* volume_;
  const std::filesystem::path program_;
  /// The disks that were last seen not online.
  std::set<backend::DiskId> offline_;
  std::uint64_t segments_damaged_ = 0;
  /// The totals begin anew with each opening.
  ShardWork repaired_;
  std::uint64_t opening_ = 0;
  Worker thread_;
};

}  // namespace mendfs::fs
