#pragma once

#include <map>

#include "fs/tasks/inventory.h"

namespace mendfs::fs {

/// Durably deletes the shard files that commits have freed, and only then drops their rows: see
/// meta::Deletions. A disk that fails keeps its rows.
class Deleter final : public Task {
 public:
  Deleter(Metadata& metadata, const backend::Pool& pool, backend::Log& log,
          const WriteAccess& access, Committer& committer, Relocator& relocator,
          const Inventory& inventory)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        access_(access),
        committer_(committer),
        relocator_(relocator),
        inventory_(inventory) {}

  Outcome step(const Step& step) override;
  /// Processes all rows now, or at most `most_batches` batches. Throws if it cannot commit.
  void finish(const MaintenanceLock& held, std::size_t most_batches = SIZE_MAX);

 private:
  /// Deletes a few files on each disk that is online. Returns whether there are more.
  bool delete_batch();
  [[nodiscard]] bool is_due(const meta::Deletion& row) const;
  [[nodiscard]] backend::Job start_deleting(backend::DiskId disk,
                                            const std::vector<meta::Deletion>& rows) const;

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  const WriteAccess& access_;
  Committer& committer_;
  Relocator& relocator_;
  const Inventory& inventory_;
  // The maintenance lock guards these.
  /// The last row that was looked at on each disk.
  std::map<backend::DiskId, meta::Deletion> cursors_;
  Failure failure_;
};

}  // namespace mendfs::fs
