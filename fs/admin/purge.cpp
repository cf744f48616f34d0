#include "fs/admin/purge.h"

#include <algorithm>

#include "backend/log/aside.h"
#include "fs/admin/health.h"

namespace mendfs::fs {
namespace {

struct Listing {
  backend::DiskId disk;
  PurgedDisk summary;
  std::vector<std::string> paths;
};

std::vector<Listing> listings_of(Volume& volume) {
  std::vector<Listing> listings;
  for (const backend::DiskStatus& disk : volume.pool.disks()) {
    Listing listing{disk.member.id, {disk.member.path, disk.state != backend::DiskState::kOnline}};
    PurgedDisk& summary = listing.summary;
    if (summary.is_unavailable) {
      summary.set_aside = volume.metadata.lock()->settings.set_aside_on(number_of(listing.disk));
    }
    for (Orphan& orphan :
         summary.is_unavailable ? std::vector<Orphan>() : volume.orphans.on_disk(listing.disk)) {
      if (orphan.kind == Orphan::Kind::kNeeded) summary.needed += {1, orphan.info.size};
      if (orphan.kind != Orphan::Kind::kSetAside) continue;
      const std::int64_t time = orphan.info.modified_at;
      summary.oldest = listing.paths.empty() ? time : std::min(summary.oldest, time);
      summary.newest = std::max(summary.newest, time);
      summary.set_aside += {1, orphan.info.size};
      listing.paths.push_back(std::move(orphan.path));
    }
    if (summary.set_aside.files + summary.needed.files > 0) listings.push_back(std::move(listing));
  }
  return listings;
}

std::vector<PurgedDisk> summaries_of(const std::vector<Listing>& listings) {
  std::vector<PurgedDisk> summaries;
  std::ranges::transform(listings, std::back_inserter(summaries), &Listing::summary);
  return summaries;
}

}  // namespace

std::vector<PurgedDisk> list_set_aside(Volume& volume) {
  const MaintenanceLock maintenance = volume.relocator.lock();
  return summaries_of(listings_of(volume));
}

std::vector<PurgedDisk> purge(Volume& volume, std::uint64_t agreed, const Progress& progress) {
  volume.access.expect_writable();
  const MaintenanceLock maintenance = volume.relocator.lock();
  const std::vector<Listing> listings = listings_of(volume);
  std::uint64_t total = 0;
  for (const Listing& listing : listings) total += listing.paths.size();
  if (total > agreed) {
    throw Error(ESTALE, "more has been set aside since it was listed; run this again");
  }
  if (total > 0 && assess_health(volume).state == VolumeState::kDamaged) {
    throw Error(EBUSY,
                "some of the volume's data cannot be read, and what is set aside may hold the last "
                "copy; look there with `mendfs recover NEW_VOLUME DISK... --read-only`. To purge, "
                "first bring back the missing disks, or delete the files that `mendfs fsck` "
                "names");
  }
  volume.access.begin_changes();
  volume.committer.flush();

  std::uint64_t done = 0;
  for (const Listing& listing : listings) {
    if (listing.summary.is_unavailable) continue;
    std::set<std::string> folders = {"."};
    for (const std::string& path : listing.paths) {
      folders.insert(path.substr(0, path.rfind('/')));
      if (!progress(done++, total)) throw Error(ECANCELED, "interrupted; run it again to go on");
      // The user has seen the list and agreed. A read may have adopted a shard since.
      if (volume.orphans.kind_of(listing.disk, path) == Orphan::Kind::kSetAside) {
        volume.pool.run(listing.disk, [path](backend::Disk& on) { on.remove(path); });
      }
    }
    volume.pool.run(listing.disk,
                    [](backend::Disk& on) { on.modify(&backend::remove_empty_aside_folders); });
    volume.pool.run(listing.disk, [folders](backend::Disk& on) { on.sync_removals(folders); });
    volume.metadata.lock()->settings.note_set_aside(number_of(listing.disk),
                                                    listing.summary.needed);
  }
  volume.committer.flush();
  return summaries_of(listings);
}

}  // namespace mendfs::fs
