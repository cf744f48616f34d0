#pragma once

#include <map>

#include "fs/store/store.h"

namespace mendfs::fs {

/// Makes sure that the files which commits have freed are gone for good, and only then drops their
/// rows: see meta::Deletions. The caller holds the repairer's turn.
class Deleter {
 public:
  explicit Deleter(Store& store) : store_(&store) {}

  /// Does a few files on each disk that is online. Returns whether there are more; if not, the next
  /// step starts over. A disk that fails keeps its rows. Throws if it cannot commit.
  bool step();

  void finish(std::size_t most_steps = SIZE_MAX) {
    while (most_steps-- > 0 && step()) {
    }
  }

 private:
  Store* store_;
  /// The last row that was looked at on each disk.
  std::map<backend::DiskId, meta::Deletion> cursors_;
};

}  // namespace mendfs::fs
