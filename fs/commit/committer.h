#pragma once

#include <atomic>
#include <functional>
#include <optional>

#include "fs/commit/backlog.h"
#include "fs/commit/checkpointer.h"
#include "fs/commit/extent_writer.h"
#include "fs/commit/remover.h"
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
            const WriteAccess& access, Checkpointer& checkpointer, const Options& options)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        access_(access),
        checkpointer_(checkpointer),
        extent_writer_(metadata, pool, log, options, access.epoch.id,
                       [this] { return is_urgent(); }) {}

  /// Returns once all that happened before the call is durable. One commit serves every waiter.
  void commit();
  /// Like commit(), for a program that is waiting. Bulk writers are held back for the next one, and
  /// stalled disks are left out if the others can protect the commit as well.
  void commit_for_fsync();
  /// Like commit(), and does what commits put off: it stripes the data in the log, frees the
  /// extents under holes, and deletes freed shards.
  void flush_files();
  /// Like flush_files(), and also waits for a checkpoint that is running or due.
  void flush();
  /// Frees and commits a batch of the extents under holes. False if there were none.
  bool free_holes();
  /// Stores the buffered data, and leaves its record to the next commit.
  void spill();
  /// These write a new checkpoint, while other threads' commits go on, and then commit. Only
  /// checkpoint() throws if the checkpoint fails.
  void checkpoint();
  void checkpoint_if_possible();
  /// Returns whether one was due. If not, it does nothing.
  bool checkpoint_if_due();
  /// Calls `write` to store data between two transaction groups, commits the result, and waits
  /// until the shards that this frees are deleted.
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

  using Mode = ExtentWriter::Mode;

  /// Whether commits are to go round stalled disks.
  [[nodiscard]] bool is_urgent() const;
  void finish_removals();
  void commit_as(Mode mode);
  void commit_locked(std::uint64_t needed, Mode mode = Mode::kLogsSmallData) REQUIRES(mutex_);
  /// The caller holds the checkpointer's lock.
  [[nodiscard]] Failure write_checkpoint();
  [[nodiscard]] bool write_checkpoint_if_due();
  void freeze_group(meta::WorkingCopy::Saving saving = meta::WorkingCopy::Saving::kNow)
      REQUIRES(mutex_);
  void store_data(Mode mode) REQUIRES(mutex_);
  void sync_group(Mode mode) REQUIRES(mutex_);
  void note_outcome(Failure failure) REQUIRES(mutex_);

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  const WriteAccess& access_;
  Checkpointer& checkpointer_;

  Remover remover_{pool_, access_};
  /// How many calls of commit_for_fsync() are running.
  std::atomic<std::size_t> fsyncs_ = 0;
  std::atomic<Clock::time_point> urgent_until_{};

  Mutex next_in_line_;
  /// Held for a whole commit.
  Mutex mutex_;
  ExtentWriter extent_writer_ GUARDED_BY(mutex_);
  Backlog backlog_ GUARDED_BY(mutex_);
  SavePolicy save_policy_ GUARDED_BY(mutex_);
  std::optional<TransactionGroup> group_ GUARDED_BY(mutex_);
  std::uint64_t groups_synced_ GUARDED_BY(mutex_) = 0;
  std::atomic<std::uint64_t> groups_frozen_ = 0;
  std::atomic<bool> is_closing_ = false;
};

}  // namespace mendfs::fs
