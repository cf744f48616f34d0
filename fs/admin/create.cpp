#include "fs/admin/create.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>

#include "backend/base/text.h"
#include "fs/directory/paths.h"
#include "fs/directory/validation.h"
#include "fs/state/wall_clock.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

namespace stdfs = std::filesystem;
using backend::Member;
using Paths = std::vector<stdfs::path>;

void write_first_database(const stdfs::path& file, const Uuid& identity,
                          const std::vector<Member>& members, const codec::Layout& layout) {
  // The directory is vacant, so this can only be SQLite's log of a database that is gone.
  meta::WorkingCopy::remove(file);
  meta::WorkingCopy::create(file);
  meta::WorkingCopy copy(file);
  const meta::Time now = wall_clock();
  meta::Settings settings(copy.database());
  settings.put(
      meta::VolumeRow{identity, 1, 1, static_cast<std::uint32_t>(members.size() + 1), now.seconds});
  settings.put(to_row(1, layout));
  for (const Member& member : members) settings.put(to_row(member));
  meta::Inode root{.mode = S_IFDIR | 0755,
                   .uid = ::geteuid(),
                   .gid = ::getegid(),
                   .links = 2,
                   .atime = now,
                   .mtime = now,
                   .ctime = now};
  meta::Tree(copy.database()).insert(root, "");
  copy.accept_rows();
  copy.save();
}

void unlabel(const stdfs::path& disk) {
  // Validation showed that no files of these names existed before.
  std::error_code ignored;
  for (const std::string name : backend::kLabelNames) {
    stdfs::remove(disk / name, ignored);
    stdfs::remove(disk / (name + ".new"), ignored);
  }
  stdfs::remove_all(disk / backend::kLogFolder, ignored);
}

}  // namespace

std::vector<std::string> create_volume(const stdfs::path& volume_path, const Paths& disks,
                                       const codec::Layout& layout, const Options& options) {
  const stdfs::path home = normal_path(volume_path);
  const Paths paths = disk_paths(disks);
  if (paths.size() < layout.n()) {
    throw Error(EINVAL,
                fmt::format("{} needs {} or more, and {} named; add disks, or leave out --layout",
                            layout.spec(), counted(layout.n(), "disk"),
                            paths.size() == 1 ? "1 was" : fmt::format("{} were", paths.size())));
  }
  VolumeDirectory::expect_vacant(home);
  std::vector<std::string> warnings = validate_disks(home, paths);

  for (const stdfs::path& path : paths) probe_new_disk(options, path);
  const Uuid identity = random_uuid();
  const auto key = options.passphrase ? backend::MasterKey::generate() : nullptr;
  backend::Pool labeller({identity, key}, options.open_directory, options.io_timeout);
  if (key) labeller.set_key_slot(key->wrap(identity, *options.passphrase, 1, options.key_cost));
  std::vector<Member> members;
  for (const stdfs::path& path : paths) {
    members.push_back(
        {static_cast<backend::DiskId>(members.size() + 1), random_uuid(), path, members.size()});
  }
  VolumeDirectory::build(home, [&](const VolumeDirectory& directory) {
    try {
      write_first_database(directory.database(), identity, members, layout);
      directory.keep_key_slot(labeller);
      for (const Member& member : members) label_new_disk(options, labeller, member);
      // Opening it writes the first checkpoint.
      Volume volume(directory, options);
      if (volume.log.available_copies() == 0) volume.committer.checkpoint();
      volume.close();
    } catch (const std::exception&) {
      std::ranges::for_each(paths, unlabel);
      throw;
    }
  });
  return warnings;
}

}  // namespace mendfs::fs
