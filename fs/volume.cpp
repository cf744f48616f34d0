#include "fs/volume.h"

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
}

void Volume::close() {
  cleaner_.stop();
  upkeep_.stop();
  names_.forget_all();
  store_.close();
}

}  // namespace mendfs::fs
