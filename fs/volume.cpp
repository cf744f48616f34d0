#include "fs/volume.h"

#include <algorithm>

namespace mendfs::fs {

Volume::Volume(VolumeDirectory directory, Options options)
    : store_(std::move(directory), std::move(options)),
      names_(store_),
      contents_(store_),
      upkeep_(store_) {
  // Files that were unlinked and still open when the last daemon died.
  names_.forget_all();
}

void Volume::start() {
  store_.committer().start();
  upkeep_.start();
}

void Volume::close() {
  upkeep_.stop();
  names_.forget_all();
  store_.close();
}

backend::Capacity Volume::capacity() {
  backend::Capacity capacity =
      backend::Placement(store_.pool().disks()).capacity(store_.planner().layout());
  capacity.free_bytes -= std::min(capacity.free_bytes, store_.lock()->buffers.bytes());
  return capacity;
}

}  // namespace mendfs::fs
