#include "tests/admin/daemon.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <nlohmann/json.hpp>

#include "fs/state/disks.h"
#include "fs/tasks/deleter.h"
#include "fs/tasks/inventory.h"
#include "fs/tasks/orphans.h"
#include "fs/tasks/retirer.h"
#include "tests/admin/auditor.h"

namespace mendfs::testing::admin {
namespace {

using meta::InodeId;

Bytes contents_of(Version version) { return random_bytes(9000 + (version * 1237 % 9000), version); }

}  // namespace

Daemon::Daemon(const stdfs::path& volume, const fs::Options& options)
    : path_(volume),
      volume_(fs::VolumeDirectory::try_lock(volume).value(), options),
      service_(volume_, "/mount") {
  server_.emplace(volume, std::bind_front(&fs::Service::handle, &service_));
}

void Daemon::unmount() {
  server_.reset();
  volume_.close();
}

void Daemon::write(const std::string& name, Version version) {
  const fs::Names& names = volume_.names;
  const fs::Place place{InodeId::kRoot, name};
  const std::optional<meta::Inode> found = names.lookup(place);
  const InodeId id = found ? found->id : names.make(place, {S_IFREG | 0644}).id;
  names.forget(id, 1);
  const Bytes bytes = contents_of(version);
  volume_.contents.write(id, 0, bytes);
  std::ignore = names.set_attributes(id, {.size = bytes.size(), .mtime = meta::Time{version}});
  volume_.sync();
}

void Daemon::remove(const std::string& name) {
  volume_.names.unlink({InodeId::kRoot, name});
  volume_.sync();
}

std::set<Version> Daemon::read_files(bool may_be_wrong) {
  std::set<Version> served;
  for (const char* name : kFileNames) {
    const std::optional<meta::Inode> file = volume_.names.lookup({InodeId::kRoot, name});
    if (!file) continue;
    volume_.names.forget(file->id, 1);
    Bytes bytes(file->size);
    const Failure failure =
        Failure::of([&] { bytes.resize(volume_.contents.read(file->id, 0, bytes, false)); });
    if (failure.code == EIO || bytes.empty()) continue;
    failure.throw_if_failed();
    const Version version = file->mtime.seconds;
    if (bytes != contents_of(version) && !may_be_wrong) {
      throw Breach(fmt::format("version {} is read with wrong bytes", version));
    }
    served.insert(version);
  }
  return served;
}

bool Daemon::keeps_data_on(const stdfs::path& disk) {
  return volume_.access.is_writable() &&
         std::ranges::any_of(volume_.pool.disks(), [&](const backend::DiskStatus& one) {
           const std::uint32_t id = fs::number_of(one.member.id);
           const fs::Metadata::Lock state = volume_.metadata.lock();
           return one.member.path == disk && one.state == backend::DiskState::kOnline &&
                  state->segments.shards_on(id) > state->segments.faulty_shards_on(id);
         });
}

void Daemon::notice_disks() {
  backend::Pool& pool = volume_.pool;
  // The first look may only find that a disk has left. And one that failed is tried again now, or
  // the pool's own thread would take it in between two steps.
  for (int looks = 0; looks < 2; ++looks) {
    for (const backend::DiskStatus& disk : pool.disks()) {
      if (disk.state == backend::DiskState::kFailed) {
        pool.look_for_at(disk.member.id, disk.member.path);
      }
    }
    pool.probe();
  }
  if (volume_.access.is_writable()) fs::record_disks(volume_.metadata, volume_.pool);
}

void Daemon::do_maintenance() {
  volume_.access.expect_writable();
  std::ignore = volume_.directory.create_ballast();
  const auto on_each_disk = [&](const auto& work) {
    const fs::MaintenanceLock held = volume_.relocator.lock();
    for (const backend::DiskStatus& disk : volume_.pool.disks()) {
      if (disk.state == backend::DiskState::kOnline) work(held, disk.member.id);
    }
  };
  on_each_disk(std::bind_front(&fs::Inventory::check_disk, &volume_.inventory));
  volume_.repairer.repair_all({}, [](std::uint64_t, std::uint64_t) { return true; });
  volume_.retirer.retire_empty_disks();
  volume_.garbage_collector.collect(fs::GarbageCollector::Urgency::kOutOfSpace);
  volume_.committer.flush();
  volume_.deleter.finish(volume_.relocator.lock());
  on_each_disk(std::bind_front(&fs::Sweeper::sweep_disk, &volume_.sweeper));
}

}  // namespace mendfs::testing::admin
