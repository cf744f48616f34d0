#pragma once

#include <vector>

#include "backend/runtime/task.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {

/// Adds to `extents` the data in short gaps between two extents of one file, up to `budget` bytes
/// in all. Moved together, they become one extent.
void fill_gaps(const State& state, std::vector<meta::Extent>& extents, std::uint64_t budget);

/// Rewrites the regions of files that random writes or small appends have fragmented. It skips data
/// that files share.
class Defragmenter final : public Task {
 public:
  Defragmenter(Metadata& metadata, const backend::Pool& pool, FreeSpace& free_space,
               Relocator& relocator)
      : metadata_(metadata), pool_(pool), free_space_(free_space), relocator_(relocator) {}

  Outcome step(const Step& step) override;
  /// Does one step, even if the volume is busy. False if there is no work, or no space for it.
  bool defragment();

 private:
  [[nodiscard]] bool sweep();

  Metadata& metadata_;
  const backend::Pool& pool_;
  FreeSpace& free_space_;
  Relocator& relocator_;
  /// The last extent that a sweep has seen, while one is under way.
  std::optional<meta::Extent> swept_to_;
};

}  // namespace mendfs::fs
