#pragma once

#include <atomic>
#include <functional>
#include <optional>

#include "fs/commit/checkpointer.h"
#include "fs/commit/extent_writer.h"
#include "fs/commit/save_policy.h"
#include "fs/state/write_access.h"

namespace mendfs::fs {

/// Makes the volume durable, one transaction group at a time: first the group's data, then its
/// record in the metadata log. A group that fails stays in memory, and is tried again before any
/// other; State::commit_failure says why.
///
/// Any thread may call it, though not while holding the metadata lock. On a read-only volume there
/// is never anything to commit.
class Committer {
 public:
  Committer(Metadata& metadata, const backend::Pool& pool, backend::Log& log,
            const WriteAccess& access, Checkpointer& checkpointer, codec::Kernel kernel)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        access_(access),
        checkpointer_(checkpointer),
        extent_writer_(metadata, pool, kernel, access.epoch.id) {}

  /// Returns once all that happened before the call is durable. One commit serves every waiter.
  void commit();
  /// Stores the buffered data, and leaves its record to the next commit.
  void spill();
  /// Commits, and writes a new checkpoint. Only checkpoint() throws if the checkpoint fails.
  void checkpoint();
  void checkpoint_if_possible();
  /// Calls `write` to store data between two transaction groups, and commits the result.
  void commit_with(const std::function<void(ExtentWriter&)>& write);

  /// Takes the committer's lock, which blocks commits. Changes made meanwhile go into one record.
  [[nodiscard]] HeldLock hold() RETURNS_HOLDING(mutex_);
  /// Like hold(), and also brings the database's file up to the log's last record.
  [[nodiscard]] HeldLock pause();
  /// Ends appends to a segment. On return, the catalogue has its final length.
  void close_segment(std::uint64_t number);
  /// From now on, data that does not fit is stored with less protection rather than lost.
  void note_closing() { is_closing_ = true; }

 private:
  /// Changes that have been frozen, and are not yet durable.
  struct TransactionGroup {
    std::uint64_t number = 0;
    meta::ChangeSet changes;
    /// The group's record may already be on some disks, so no more changes can join it.
    bool is_final = false;
  };

  void commit_locked(std::uint64_t needed, bool with_checkpoint) REQUIRES(mutex_);
  void freeze_group(meta::WorkingCopy::Saving saving = meta::WorkingCopy::Saving::kNow)
      REQUIRES(mutex_);
  void sync_group() REQUIRES(mutex_);
  void note_outcome(Failure failure);

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  const WriteAccess& access_;
  Checkpointer& checkpointer_;

  Mutex next_in_line_;
  /// Held for a whole commit.
  Mutex mutex_;
  ExtentWriter extent_writer_ GUARDED_BY(mutex_);
  SavePolicy save_policy_ GUARDED_BY(mutex_);
  std::optional<TransactionGroup> group_ GUARDED_BY(mutex_);
  std::uint64_t groups_synced_ GUARDED_BY(mutex_) = 0;
  std::atomic<std::uint64_t> groups_frozen_ = 0;
  std::atomic<bool> is_closing_ = false;
};

}  // namespace mendfs::fs
