#pragma once

#include <vector>

#include "fs/store/store.h"

namespace mendfs::fs {

/// Adds to `extents` whatever lies in the short gaps between two of one file, up to `budget` bytes
/// in all. Moved together, they become one extent.
void fill_gaps(const State& state, std::vector<meta::Extent>& extents, std::uint64_t budget);

/// Rewrites the stretches of files that random writes or small appends have cut into pieces. It
/// leaves alone what files share. For one thread at a time.
class Defragmenter {
 public:
  explicit Defragmenter(Store& store) : store_(&store) {}

  /// Does a bounded amount of work. False if there is none, or no room for it.
  bool step();

 private:
  [[nodiscard]] bool sweep();

  Store* store_;
  /// The last extent that a sweep has seen, while one is under way.
  std::optional<meta::Extent> swept_to_;
};

}  // namespace mendfs::fs
