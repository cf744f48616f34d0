#pragma once

#include <cstdint>

#include "backend/segment/placement.h"
#include "fs/files/contents.h"
#include "fs/files/names.h"
#include "fs/store/store.h"
#include "fs/upkeep/upkeep.h"

namespace mendfs::fs {

/// An open volume: the whole file system, with or without a mount. Any thread may use it.
///
/// Destroying it without close() is, to the volume, a crash.
class Volume {
 public:
  Volume(VolumeDirectory directory, Options options);

  /// Starts the commit timer and upkeep. Without them, nothing happens unless it is asked for.
  void start();

  /// Stops them, and makes everything durable. No other call may be running, or follow.
  void close();

  [[nodiscard]] const Names& names() const { return names_; }
  [[nodiscard]] const Contents& contents() const { return contents_; }
  [[nodiscard]] Store& store() { return store_; }
  [[nodiscard]] Upkeep& upkeep() { return upkeep_; }

  /// Returns once every change so far is durable.
  void sync() { store_.committer().commit(); }

  /// What is buffered counts as used.
  [[nodiscard]] backend::Capacity capacity();

 private:
  Store store_;
  Names names_;
  Contents contents_;
  Upkeep upkeep_;
};

}  // namespace mendfs::fs
