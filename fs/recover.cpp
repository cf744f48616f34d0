#include "fs/recover.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "fs/store/paths.h"
#include "fs/store/reconcile.h"
#include "fs/store/store.h"
#include "fs/store/unlock.h"
#include "fs/store/vetting.h"

namespace mendfs::fs {
namespace {

namespace stdfs = std::filesystem;
using backend::Member;
using Paths = std::vector<stdfs::path>;

/// Reads the disks' labels. Directories without one are passed over, as dead disks' mount points.
std::pair<Uuid, std::vector<Member>> identify(const Paths& disks, const Options& options) {
  std::optional<Uuid> identity;
  std::vector<Member> found;
  for (const stdfs::path& disk : disks) {
    std::optional<backend::Label> label;
    const Failure failure =
        Failure::of([&] { label = backend::read_label(*options.open_directory(disk)).label; });
    if (failure && failure.code != ENOENT && failure.code != EIO) {
      throw Error(failure.code, fmt::format("cannot use {}: {}", disk.native(), failure.message));
    }
    if (!label) continue;
    if (identity.value_or(label->volume) != label->volume) {
      throw Error(EINVAL, fmt::format("{} and {} are disks of different volumes; name those of one",
                                      found.front().path.native(), disk.native()));
    }
    if (const auto twin = std::ranges::find(found, label->disk, &Member::uuid);
        twin != found.end()) {
      throw Error(
          EINVAL,
          fmt::format("{} and {} have the same label, so one is a clone; name only one of them",
                      twin->path.native(), disk.native()));
    }
    identity = label->volume;
    found.push_back({static_cast<backend::DiskId>(found.size() + 1), label->disk, disk});
  }
  if (!identity) throw Error(EINVAL, "none of these directories is a mendfs disk; check the paths");
  return {*identity, found};
}

std::vector<backend::KeySlot> key_slots_on(const std::vector<Member>& disks,
                                           const Options& options) {
  std::vector<backend::KeySlot> slots;
  for (const Member& disk : disks) {
    const auto label = backend::read_label(*options.open_directory(disk.path)).label;
    if (label && label->key_slot) slots.push_back(*label->key_slot);
  }
  return slots;
}

std::unique_ptr<backend::Pool> open_pool(const Uuid& identity, const std::vector<Member>& disks,
                                         const Options& options) {
  auto pool = unlocked_pool(identity, options, {}, [&] { return key_slots_on(disks, options); });
  for (const Member& disk : disks) pool->add(disk);
  pool->probe();
  expect_present_key(*pool, {});
  return pool;
}

void restore_from(backend::Pool& pool, const stdfs::path& file) {
  const backend::History history(pool);
  if (history.empty() || !restore_database(history, history.tip().position(), file)) {
    throw Error(EIO,
                "these disks hold no whole copy of the metadata; name more of the volume's disks");
  }
  keep_to(pool, lineage_of(meta::WorkingCopy(file).database()));
  std::vector<std::string> rivals;
  for (const backend::DiskStatus& disk : pool.disks()) {
    if (disk.is_rival) rivals.push_back(disk.member.path);
  }
  if (rivals.empty()) return;
  throw Error(EINVAL, fmt::format("the pool was split, and each part was written on its own; {} "
                                  "holds changes that the others lack. "
                                  "Choose one part: run this again with only its disks",
                                  fmt::join(rivals, " with ")));
}

}  // namespace

Recovery recover_volume(const stdfs::path& volume, const Paths& disks, Options options) {
  const stdfs::path home = normal_path(volume);
  const Paths paths = disk_paths(disks);
  Failure occupied = Failure::of([&] { VolumeDirectory::expect_vacant(home); });
  if (occupied.code == EEXIST) {
    occupied.message += fmt::format(", or first move its {} away", kDatabaseName);
  }
  occupied.throw_if_failed();
  vet_volume_path(home, paths);
  const auto identified = identify(paths, options);
  for (const Member& disk : identified.second) options.moved_disks[disk.uuid] = disk.path;

  auto pool = open_pool(identified.first, identified.second, options);
  Recovery recovery;
  VolumeDirectory::build(home, [&](const VolumeDirectory& directory) {
    restore_from(*pool, directory.database());
    directory.keep_key_slot(*pool);
    pool.reset();
    // The disks' new paths become a commit of their own.
    Store store(directory, options);
    if (!store.is_writable()) {
      throw Error(EROFS, fmt::format("cannot recover safely: {}; name more disks, or add --force",
                                     store.doubt()));
    }
    for (const backend::DiskStatus& disk : store.pool().disks()) {
      ++recovery.disks;
      recovery.disks_found += is_readable(disk.state) ? 1 : 0;
    }
    recovery.inodes = store.lock()->tree.inode_count();
    store.close();
  });
  return recovery;
}

}  // namespace mendfs::fs
