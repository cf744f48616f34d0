#pragma once

#include "backend/runtime/task.h"
#include "fs/tasks/arrivals.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {

/// A shard's state, allowing for whether its file is there and long enough. Throws if its disk is
/// unavailable.
[[nodiscard]] backend::ShardState state_by_length(const backend::Pool& pool,
                                                  const backend::Segment& segment,
                                                  std::size_t index);

/// When a disk comes online, queues for repair the shards whose files on it are missing or too
/// short.
class Inventory final : public Task {
 public:
  Inventory(Metadata& metadata, const backend::Pool& pool, backend::Log& log, Relocator& relocator)
      : metadata_(metadata), pool_(pool), log_(log), relocator_(relocator), arrivals_(pool) {}

  Outcome step(const Step& step) override;
  /// Checks one disk now. Throws if the disk cannot be read.
  void check_disk(const MaintenanceLock& held, backend::DiskId disk);
  /// Until this is true, the catalogue may count shards as intact that are gone.
  [[nodiscard]] bool is_complete(const MaintenanceLock& /*held*/) const {
    return arrivals_.is_done();
  }

 private:
  bool walk(backend::DiskId disk, bool is_first);
  void check(backend::DiskId disk, const backend::Segment& segment);

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  Relocator& relocator_;
  // The maintenance lock guards these.
  Arrivals arrivals_;
  std::uint64_t last_segment_ = 0;
};

}  // namespace mendfs::fs
