#include "fs/volume.h"

#include "fs/commit/write_plan.h"

namespace mendfs::fs {

Volume::Volume(VolumeDirectory directory, Options options)
    : store_(std::move(directory), std::move(options)) {
  // Files that were unlinked and still open when the last daemon died.
  names_.forget_all();
}

void Volume::start() {
  store_.committer().start();
  upkeep_.start();
  cleaner_.start();
  reshaper_.start();
}

void Volume::sync() {
  store_.committer().commit();
  // The record is then on disks that a later opening would not wait for.
  if (store_.is_writable() && !store_.options().force &&
      store_.log().available_copies() < store_.log().copies_wanted() && store_.is_in_minority() &&
      !WritePlan(backend::Placement(store_.pool()), *store_.volume_code()).takes_writes) {
    throw too_few_disks();
  }
}

void Volume::close() {
  reshaper_.stop();
  cleaner_.stop();
  upkeep_.stop();
  names_.forget_all();
  // If it cannot commit, closing says so.
  std::ignore = Failure::of([&] { upkeep_.wind_up(); });
  store_.close();
}

}  // namespace mendfs::fs
