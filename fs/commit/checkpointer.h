#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "backend/log/log.h"
#include "fs/directory/volume_directory.h"
#include "fs/state/metadata.h"
#include "fs/state/write_access.h"

namespace mendfs::fs {

/// Decides when the log needs a checkpoint, and writes it. Callers hold the committer's lock.
class Checkpointer {
 public:
  Checkpointer(Metadata& metadata, const backend::Pool& pool, backend::Log& log,
               const WriteAccess& access, const VolumeDirectory& directory)
      : metadata_(metadata), pool_(pool), log_(log), access_(access), directory_(directory) {}

  /// After a failure, none is due for a minute, unless a disk comes or goes or space is freed.
  [[nodiscard]] bool is_due() const;

  /// Copies the database's file to the disks. If that fails, the old checkpoint and its log stand.
  void try_to_write();

  /// The result of the last try_to_write().
  [[nodiscard]] const Failure& failure() const { return failure_; }

 private:
  /// The circumstances of an attempt. A failed checkpoint is retried early if they improve.
  struct Conditions {
    std::uint64_t pool_generation = 0;
    /// The free blocks beside the database, and the free blocks and files of each disk.
    std::vector<std::uint64_t> free_space;

    [[nodiscard]] bool may_be_better_than(const Conditions& before) const;
  };

  [[nodiscard]] Conditions conditions() const;
  void write();
  void set_backup_aside();

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  const WriteAccess& access_;
  const VolumeDirectory& directory_;
  Failure failure_;
  Conditions tried_in_;
  /// The pool's generation at the last checkpoint.
  std::optional<std::uint64_t> written_in_;
  Clock::time_point retry_at_;
};

}  // namespace mendfs::fs
