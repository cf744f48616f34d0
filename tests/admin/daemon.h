#pragma once

#include <optional>

#include "fs/control/service.h"
#include "fs/volume.h"
#include "tests/admin/disk_reader.h"

namespace mendfs::testing::admin {

/// A mounted volume, but for FUSE and the background threads. Commands reach it through its socket.
/// Destroying it without unmount() kills it.
class Daemon {
 public:
  Daemon(const stdfs::path& volume, const fs::Options& options);

  void unmount();

  [[nodiscard]] fs::Volume& volume() { return volume_; }
  [[nodiscard]] const stdfs::path& path() const { return path_; }

  /// These sync, and throw if they cannot.
  void write(const std::string& name, Version version);
  void remove(const std::string& name);

  /// The versions that it serves. Throws Breach if one has wrong bytes, unless `may_be_wrong`.
  std::set<Version> read_files(bool may_be_wrong);

  /// Whether it is writing to a disk that has shards of its files.
  [[nodiscard]] bool keeps_data_on(const stdfs::path& disk);

  /// Sees which disks have come and gone.
  void notice_disks();

  /// Does what its threads would in a quiet while.
  void do_maintenance();

 private:
  stdfs::path path_;
  fs::Volume volume_;
  fs::Service service_;
  std::optional<fs::Server> server_;
};

inline constexpr std::array kFileNames{"a", "b", "c"};

}  // namespace mendfs::testing::admin
