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

void Committer::commit_as(Mode mode) {
  const std::uint64_t needed = groups_frozen_ + 1;
  const Failure failure = Failure::of([&] {
    const HeldLock held = hold();
    // Another caller's commit may have left data in the log.
    commit_locked(mode == Mode::kLogsSmallData ? needed : groups_frozen_ + 1, mode);
  });
  // Checkpoints are background work, unless the log has no space left to grow in.
  const bool is_pressing =
      is_out_of_space(failure.code) || (log_.is_overgrown() && log_.is_short_of_space());
  if (!is_pressing || !write_checkpoint_if_due() || !failure) return failure.throw_if_failed();
  const HeldLock held = hold();
  commit_locked(needed, mode);
}

void Committer::commit() { commit_as(Mode::kLogsSmallData); }

void Committer::commit_for_fsync() {
  ++fsyncs_;
  const std::shared_ptr<void> counted(nullptr, [this](void*) { --fsyncs_; });
  {
    const Metadata::Lock state = metadata_.lock();
    state->buffers.backlog_limit_ends = urgent_until_ = Clock::now() + Backlog::kLifetime;
    state->buffers.is_awaited = true;
  }
  commit();
}

// Just after an fsync, its caller may be among the writers that the backlog holds back.
bool Committer::is_urgent() const {
  return (fsyncs_ > 0 || Clock::now() < urgent_until_.load()) && log_.can_avoid_stalled_disks();
}

void Committer::flush() {
  std::ignore = write_checkpoint_if_due();
  flush_files();
}

void Committer::flush_files() {
  commit_as(Mode::kStripesEverything);
  while (free_holes()) continue;
  finish_removals();
}

void Committer::finish_removals() {
  if (!remover_.wait()) return;
  pool_.measure();
  ++metadata_.lock()->gc_hints.generation;
}

bool Committer::free_holes() {
  if (!access_.is_writable() || metadata_.lock()->logged.hole_count() == 0) return false;
  commit_with(&ExtentWriter::free_holes);
  return true;
}

// A record costs two seeks on each disk that has a copy of the log, and no caller needs one yet. So
// the transaction group stays open, and later changes join it.
void Committer::spill() {
  constexpr std::size_t kMostUnloggedBytes = 64 * kKiB;
  const HeldLock held = hold();
  if (!access_.is_writable() || (group_ && group_->is_final)) {
    return commit_locked(groups_frozen_ + 1);
  }
  note_outcome(Failure::of([&] {
    mutex_.assume_held();
    freeze_group();
    store_data(Mode::kLogsSmallData);
  }));
  if (group_->changes.size() > kMostUnloggedBytes || extent_writer_.has_dropped()) {
    commit_locked(group_->number);
  }
}

Failure Committer::write_checkpoint() {
  return checkpointer_.try_to_write([this] { return pause(); }, [this] { return hold(); });
}

bool Committer::write_checkpoint_if_due() {
  const HeldLock one_at_a_time = checkpointer_.hold();
  if (!checkpointer_.is_due()) return false;
  std::ignore = write_checkpoint();
  return true;
}

bool Committer::checkpoint_if_due() {
  if (!write_checkpoint_if_due()) return false;
  commit();
  return true;
}

void Committer::checkpoint() {
  access_.expect_writable();
  HeldLock one_at_a_time = checkpointer_.hold();
  const Failure failure = write_checkpoint();
  one_at_a_time.unlock();
  commit();
  failure.throw_if_failed();
}

void Committer::checkpoint_if_possible() {
  if (access_.is_writable()) {
    const HeldLock one_at_a_time = checkpointer_.hold();
    std::ignore = write_checkpoint();
  }
  commit();
}

void Committer::commit_with(const std::function<void(ExtentWriter&)>& write) {
  access_.expect_writable();
  {
    const HeldLock held = hold();
    // An unfinished group may hold extents that `write` must see, or may take no more changes.
    if (group_) commit_locked(groups_frozen_);
    write(extent_writer_);
    commit_locked(groups_frozen_ + 1);
  }
  finish_removals();
}

HeldLock Committer::pause() {
  HeldLock held = hold();
  // The last commit may have put off saving the database. Freezing a group saves it.
  const bool is_saved = metadata_.lock()->working_copy.is_saved();
  if (group_ && !is_saved) commit_locked(group_->number);
  if (access_.is_writable() && !group_) freeze_group();
  return held;
}

void Committer::close_segment(std::uint64_t number) {
  const HeldLock held = hold();
  extent_writer_.close(number);
}

void Committer::commit_locked(std::uint64_t needed, Mode mode) {
  if (access_.epoch.number == 0) return;
  note_outcome(Failure::of([&] {
    mutex_.assume_held();
    while (groups_synced_ < needed) {
      if (!group_ || !group_->is_final) freeze_group(save_policy_.when(log_));
      sync_group(mode);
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
  state->buffers_drained.notify_all();
}

void Committer::store_data(Mode mode) {
  const Clock::time_point began = Clock::now();
  const std::uint64_t bytes =
      extent_writer_.write_frozen(group_.value().changes, is_closing_ ? Mode::kLastChance : mode);
  backlog_.note_stored(bytes, Clock::now() - began);
}

void Committer::sync_group(Mode mode) {
  TransactionGroup& group = *group_;
  MENDFS_ASSERT(group.number == groups_frozen_ && group.number > groups_synced_);
  if (!group.is_final) store_data(mode);
  group.is_final = true;

  if (!group.changes.empty()) {
    access_.expect_writable();
    const Clock::time_point began = Clock::now();
    const backend::Position position = log_.append(group.changes);
    backlog_.note_record(Clock::now() - began);
    const meta::ChangeSet logged = std::exchange(group.changes, {});
    save_policy_.note_record();
    const Saving saving = save_policy_.when(log_);
    metadata_.lock()->working_copy.finish_commit(to_mark(position), logged, saving);
    pool_.events().post(kFilesChanged);
  }

  if (extent_writer_.has_dropped()) remover_.start(extent_writer_.take_dropped());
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
  state->buffers.backlog_limit = backlog_.limit();
  state->buffers.is_awaited = false;
  state->buffers_drained.notify_all();
  failure.throw_if_failed();
}

}  // namespace mendfs::fs
