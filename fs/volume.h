#pragma once

#include <cstdint>

#include "fs/files/contents.h"
#include "fs/files/names.h"
#include "fs/files/ranges.h"
#include "fs/files/xattrs.h"
#include "fs/reshape/reshaper.h"
#include "fs/store/store.h"
#include "fs/tasks/garbage_collector.h"
#include "fs/upkeep/upkeep.h"

namespace mendfs::fs {

/// An open volume: the whole file system, with or without a mount. Any thread may use it.
///
/// Destroying it without close() is, to the volume, a crash.
class Volume {
 public:
  Volume(VolumeDirectory directory, Options options);

  /// Starts the commit timer, upkeep, the cleaner and the reshaper. Without them, nothing happens
  /// unless it is asked for.
  void start();

  /// Stops them, and makes everything durable. No other call may be running, or follow.
  void close();

  [[nodiscard]] const Names& names() const { return names_; }
  [[nodiscard]] const Contents& contents() const { return contents_; }
  [[nodiscard]] const Ranges& ranges() const { return ranges_; }
  [[nodiscard]] const Xattrs& xattrs() const { return xattrs_; }
  [[nodiscard]] GarbageCollector& cleaner() { return cleaner_; }
  [[nodiscard]] Reshaper& reshaper() { return reshaper_; }
  [[nodiscard]] Store& store() { return store_; }
  [[nodiscard]] Upkeep& upkeep() { return upkeep_; }

  /// Whether it mends and moves things by itself.
  [[nodiscard]] bool is_working() const { return upkeep_.is_started() && store_.is_writable(); }

  /// Returns once every change so far is durable.
  void sync();

  /// What is buffered counts as used, and what the cleaner can free as free.
  [[nodiscard]] FreeSpace::Figures capacity(meta::InodeId inode = meta::InodeId::kRoot) {
    return store_.room().figures(inode);
  }

 private:
  Store store_;
  Names names_{store_};
  Contents contents_{store_};
  Ranges ranges_{store_};
  Xattrs xattrs_{store_};
  Upkeep upkeep_{store_};
  GarbageCollector cleaner_{store_};
  Reshaper reshaper_{store_, upkeep_.repairer(), cleaner_};
};

}  // namespace mendfs::fs
