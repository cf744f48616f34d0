#include "fs/commit/committer.h"

#include "backend/base/assert.h"
#include "fs/opening/replay.h"

namespace mendfs::fs {

using Saving = meta::WorkingCopy::Saving;

// Under a streaming write, the timer retakes `mutex_` before a waiter can wake. So the first waiter
// holds `next_in_line_`, which keeps the timer from overtaking it.
HeldLock Committer::hold() {
  const MutexLock next(next_in_line_);
  return HeldLock(mutex_);
}

void Committer::commit() {
  const std::uint64_t needed = groups_frozen_ + 1;
  const HeldLock held = hold();
  commit_locked(needed, false);
}

// A record costs two seeks on each disk that has a copy of the log, and no caller needs one yet. So
// the transaction group stays open, and later changes join it.
void Committer::spill() {
  constexpr std::size_t kMostUnloggedBytes = 64 * kKiB;
  const HeldLock held = hold();
  if (!access_.is_writable() || (group_ && group_->is_final)) {
    return commit_locked(groups_frozen_ + 1, false);
  }
  note_outcome(Failure::of([&] {
    mutex_.assume_held();
    freeze_group();
    extent_writer_.write_frozen(group_->changes, is_closing_);
  }));
  if (group_->changes.size() > kMostUnloggedBytes || extent_writer_.has_dropped()) {
    commit_locked(group_->number, false);
  }
}

void Committer::checkpoint() {
  access_.expect_writable();
  const HeldLock held = hold();
  commit_locked(groups_frozen_ + 1, true);
  checkpointer_.failure().throw_if_failed();
}

void Committer::checkpoint_if_possible() {
  const HeldLock held = hold();
  commit_locked(groups_frozen_ + 1, true);
}

void Committer::commit_with(const std::function<void(ExtentWriter&)>& write) {
  access_.expect_writable();
  const HeldLock held = hold();
  // An unfinished group may hold extents that `write` must see, or may take no more changes.
  if (group_) commit_locked(groups_frozen_, false);
  write(extent_writer_);
  commit_locked(groups_frozen_ + 1, false);
}

HeldLock Committer::pause() {
  HeldLock held = hold();
  // The last commit may have put off saving the database. Freezing a group saves it.
  const bool is_saved = metadata_.lock()->working_copy.is_saved();
  if (group_ && !is_saved) commit_locked(group_->number, false);
  if (access_.is_writable() && !group_) freeze_group();
  return held;
}

void Committer::close_segment(std::uint64_t number) {
  const HeldLock held = hold();
  extent_writer_.close(number);
}

void Committer::commit_locked(std::uint64_t needed, bool with_checkpoint) {
  if (access_.epoch.number == 0) return;
  note_outcome(Failure::of([&] {
    mutex_.assume_held();
    while (groups_synced_ < needed || with_checkpoint) {
      // A checkpoint is a copy of the database's file, which cannot be saved amid a commit.
      const bool can_checkpoint = !group_ || metadata_.lock()->working_copy.is_saved();
      const bool checkpoints =
          can_checkpoint && (std::exchange(with_checkpoint, false) || checkpointer_.is_due());
      if (!group_ || !group_->is_final) {
        freeze_group(checkpoints ? Saving::kNow : save_policy_.when(log_));
      }
      if (checkpoints) checkpointer_.try_to_write();
      sync_group();
    }
  }));
}

void Committer::freeze_group(Saving saving) {
  // Access times are committed along with other changes, and must not slow those down.
  constexpr std::size_t kAccessesPerCommit = 256;
  MENDFS_ASSERT(!group_ || !group_->is_final);
  const Metadata::Lock state = metadata_.lock();
  state->tree.store_updates();
  if (state->working_copy.has_changes()) state->tree.store_accesses(kAccessesPerCommit);
  const meta::ChangeSet changes = state->working_copy.take_changes(saving);
  // These changes join any group that is still open. So if that group's data did not fit on the
  // disks, deleting the file lets the rest commit.
  if (!group_) group_ = TransactionGroup{};
  group_->number = ++groups_frozen_;
  group_->changes.insert(group_->changes.end(), changes.begin(), changes.end());
  state->buffers.freeze();
}

void Committer::sync_group() {
  TransactionGroup& group = *group_;
  MENDFS_ASSERT(group.number == groups_frozen_ && group.number > groups_synced_);
  if (!group.is_final) extent_writer_.write_frozen(group.changes, is_closing_);
  group.is_final = true;

  if (!group.changes.empty()) {
    access_.expect_writable();
    const backend::Position position = log_.append(group.changes);
    const meta::ChangeSet logged = std::exchange(group.changes, {});
    save_policy_.note_record();
    const Saving saving = save_policy_.when(log_);
    metadata_.lock()->working_copy.finish_commit(to_mark(position), logged, saving);
    pool_.events().post(kFilesChanged);
  }

  if (extent_writer_.has_dropped()) {
    for (const backend::Segment& segment : extent_writer_.take_dropped()) {
      // The record that frees the segment is durable. The Deleter retries any removal that fails.
      backend::remove_shards(pool_, segment, ~codec::IndexSet(),
                             access_.deletable_bytes(segment.id.epoch_id, segment.shard_bytes()));
    }
    pool_.measure();
    ++metadata_.lock()->gc_hints.generation;
  }
  groups_synced_ = group.number;
  group_.reset();
}

void Committer::note_outcome(Failure failure) {
  // A disk's errno, such as ENOENT for a shard, would mislead the caller about its own file.
  if (failure) {
    failure = {is_out_of_space(failure.code) ? ENOSPC : EIO, "cannot commit: " + failure.message};
  }
  const Metadata::Lock state = metadata_.lock();
  if (state->commit_failure.code != failure.code) pool_.events().post(kFilesChanged);
  state->commit_failure = failure;
  state->buffers_drained.notify_all();
  failure.throw_if_failed();
}

}  // namespace mendfs::fs
