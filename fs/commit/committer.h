#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <optional>

#include "backend/base/ticker.h"
#include "fs/commit/checkpointer.h"
#include "fs/commit/extent_edit.h"
#include "fs/commit/free_space.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

class Store;

/// Makes the volume durable, one consistent cut at a time: first the cut's data, then its record in
/// the metadata log. A cut that fails stays in memory, and is tried again before any other.
///
/// Any thread may call it, though not while holding the metadata lock. On a read-only volume there
/// is never anything to commit.
class Committer {
 public:
  explicit Committer(Store& store);

  /// Starts and stops the thread that commits on the timer, and when the buffers fill.
  void start();
  void stop();

  /// Has that thread commit now, and does not wait for it.
  void hurry();

  /// A user has changed something. Once such calls pause, the timer commits without waiting for its
  /// interval: sync(2) never reaches a FUSE daemon, and people rely on it before they pull the
  /// plug.
  void note_change();

  /// Does that if much has been deleted, so that the space shows soon.
  void hurry_if_freeing(const State& state);

  /// Returns once all that happened before the call is durable. One commit serves every waiter.
  void commit();

  /// Stores the buffered data, and leaves its record to the next commit.
  void spill();

  /// Commits, and writes a new checkpoint on the way. The first throws if that fails.
  void checkpoint();
  void checkpoint_if_possible();

  /// Holds commits off while the result lives. The database's file is then the log's last record.
  [[nodiscard]] std::unique_lock<std::mutex> pause();

  /// Holds commits off too. What changes meanwhile is recorded together with all changes before it.
  [[nodiscard]] std::unique_lock<std::mutex> hold();

  /// Nothing more will be appended to this segment, and the catalogue has its final length.
  void close_segment(std::uint64_t number);

  /// Stores `moved_extents` anew, points the extents at it, and commits. See move_extents().
  void relocate(std::span<const MovedExtent> moved_extents, const std::set<std::uint64_t>& leaving,
                bool may_skip_disks);

  /// Waits until `claim` fits in the buffers and on the disks, counts its metadata, and returns the
  /// lock under which to add it. Throws ENOSPC or EIO if it could not be committed.
  [[nodiscard]] Metadata::Lock admit(Claim claim);

  /// While the result lives, writers get half of the buffer, and a rebuild can have the memory of
  /// the rest. It waits a moment at most for that to be free.
  [[nodiscard]] std::shared_ptr<void> halve_buffer();

  /// Why the last commit failed, if it did.
  [[nodiscard]] Failure failure(const Metadata::Lock& /*held*/) const { return failure_; }

 private:
  /// A cut that is not yet durable.
  struct TransactionGroup {
    std::uint64_t number = 0;
    meta::ChangeSet changes;
    /// Once it is, the record may be on some disks, and can take in no more.
    bool is_final = false;
  };

  Clock::duration tick();
  [[nodiscard]] std::uint64_t buffer_limit(const Buffers& buffers) const;
  [[nodiscard]] bool is_worth_spilling(const Buffers& buffers, std::uint64_t more_bytes = 0) const;
  void note_outcome(Failure failure);
  void commit_locked(std::uint64_t needed, bool with_checkpoint);
  [[nodiscard]] meta::WorkingCopy::Saving saving() const;
  void freeze_group(meta::WorkingCopy::Saving saving = meta::WorkingCopy::Saving::kNow);
  void sync_group();
  void store_data(TransactionGroup& group);
  [[nodiscard]] DataWriter::Written write_accepted(const Layer& layer);
  void finish_edit(State& state, ExtentEdit& edit);

  Store* store_;

  std::mutex turnstile_;

  /// Held for a whole commit. It guards the members down to the next blank line.
  std::mutex mutex_;
  DataWriter data_writer_;
  std::optional<TransactionGroup> group_;
  /// Segments whose files go once the cut is durable.
  std::vector<backend::Segment> dropped_;
  std::uint64_t groups_synced_ = 0;
  Clock::time_point logged_at_;
  std::size_t records_in_burst_ = 0;
  Checkpointer checkpointer_;

  /// The metadata lock guards these.
  std::atomic<std::uint64_t> groups_frozen_ = 0;
  Failure failure_;
  std::condition_variable buffers_drained_;

  std::atomic<bool> is_stopped_ = false;
  std::atomic<unsigned> halvings_ = 0;
  std::atomic<Clock::time_point> commit_due_at_{};
  std::atomic<Clock::time_point> changed_at_{};
  std::atomic<bool> awaits_pause_ = false;
  std::optional<Ticker> timer_;
  std::optional<Ticker> pause_timer_;
};

}  // namespace mendfs::fs
