#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "backend/log/log.h"
#include "fs/directory/volume_directory.h"
#include "fs/state/metadata.h"
#include "fs/state/write_access.h"

namespace mendfs::fs {

/// Decides when the log needs a checkpoint, and writes it while commits go on.
class Checkpointer {
 public:
  Checkpointer(Metadata& metadata, const backend::Pool& pool, backend::Log& log,
               const WriteAccess& access, const VolumeDirectory& directory)
      : metadata_(metadata), pool_(pool), log_(log), access_(access), directory_(directory) {}

  /// Keeps other checkpoints off, and with that the log's segments in place. The calls below need
  /// it. It is taken before the committer's lock.
  [[nodiscard]] HeldLock hold() { return HeldLock(mutex_); }

  /// After a failure, none is due for a minute, unless a disk comes or goes or space is freed.
  [[nodiscard]] bool is_due() const;

  /// Takes the committer's lock, which a checkpoint needs only to begin and to end.
  using TakeLock = std::function<HeldLock()>;

  /// Copies the database's file to the disks. If that fails, the old checkpoint and its log stand.
  /// See Committer::pause() and Committer::hold().
  [[nodiscard]] Failure try_to_write(const TakeLock& pause, const TakeLock& hold);

  /// Whether the last checkpoint failed. This needs no lock.
  [[nodiscard]] bool has_failed() const { return has_failed_; }

 private:
  /// The circumstances of an attempt. A failed checkpoint is retried early if they improve.
  struct Conditions {
    std::uint64_t pool_generation = 0;
    /// The free blocks beside the database, and the free blocks and files of each disk.
    std::vector<std::uint64_t> free_space;

    [[nodiscard]] bool may_be_better_than(const Conditions& before) const;
  };

  [[nodiscard]] Conditions conditions() const;
  void write(const TakeLock& pause, const TakeLock& hold);
  [[nodiscard]] backend::Position export_image(const std::filesystem::path& image,
                                               const backend::Position& least) const;
  void set_backup_aside();

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  const WriteAccess& access_;
  const VolumeDirectory& directory_;
  Mutex mutex_;
  std::atomic<bool> has_failed_ = false;
  Conditions tried_in_;
  /// The pool's generation at the last checkpoint.
  std::optional<std::uint64_t> written_in_;
  Clock::time_point retry_at_;
};

}  // namespace mendfs::fs
