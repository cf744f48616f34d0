#include "fs/admin/recover.h"

#include <fmt/core.h>

#include "backend/base/text.h"
#include "fs/directory/paths.h"
#include "fs/directory/validation.h"
#include "fs/opening/advice.h"
#include "fs/opening/opening.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

std::vector<Recovery::State> make_rescue(const VolumeDirectory& directory, const Options& options) {
  constexpr std::size_t kDigits = 12;
  const Opened opened = open_volume(directory, options);
  // Saving migrates the schema, so older releases, which ignore the marker, refuse this VOLUME.
  meta::WorkingCopy(opened.scratch_copy->path()).save();
  directory.install_database(opened.scratch_copy->path());
  directory.keep_key_slot(*opened.pool);
  directory.mark_as_rescue(options.named_disks);

  std::vector<Recovery::State> states;
  for (const auto& [position, written_at] : opened.ends) {
    states.push_back(
        {to_hex(position.hash).substr(0, kDigits), written_at, position == opened.position});
  }
  return states;
}

}  // namespace

Recovery recover_volume(const std::filesystem::path& volume_path,
                        const std::vector<std::filesystem::path>& disks, Options options) {
  const std::filesystem::path home = normal_path(volume_path);
  options.named_disks = disk_paths(disks);
  options.database = DatabaseTrust::kAbsent;
  Failure occupied = Failure::of([&] { VolumeDirectory::expect_vacant(home); });
  if (occupied.code == EEXIST) {
    occupied.message += fmt::format(", or first move its {} away", kDatabaseName);
  }
  occupied.throw_if_failed();
  validate_volume_path(home, options.named_disks);

  Recovery recovery;
  VolumeDirectory::build(home, [&](const VolumeDirectory& directory) {
    if (options.read_only) {
      recovery.states = make_rescue(directory, options);
      options.named_disks.clear();
      options.database = DatabaseTrust::kAsIs;
    }
    // The disks' new paths become a commit of their own.
    Volume volume(directory, options);
    std::vector<backend::DiskStatus> found = volume.pool.disks();
    recovery.disks = volume.metadata.lock()->settings.disks().size();
    recovery.disks_found = std::ranges::count_if(found, [](const backend::DiskStatus& disk) {
      return is_readable(disk.state) && disk.member.slot < codec::kMaxShards;
    });
    const auto unnamed = std::ranges::stable_partition(
        found, [](const backend::DiskStatus& disk) { return disk.member.is_owned; });
    recovery.advice = advice_on_kept_out(directory.path(), {found.begin(), unnamed.begin()});
    if (!options.read_only && !unnamed.empty()) {
      recovery.advice.push_back(advice_on_unnamed(directory.path(), unnamed));
    }
    recovery.inodes = volume.metadata.lock()->tree.inode_count();
    volume.close();
  });
  return recovery;
}

}  // namespace mendfs::fs
