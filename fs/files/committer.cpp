#include "fs/files/committer.h"

#include <set>

#include "backend/base/events.h"
#include "fs/store/reconcile.h"
#include "fs/store/store.h"
#include "meta/audit.h"

namespace mendfs::fs {
namespace {

constexpr std::chrono::milliseconds kOutlookLifetime(100);
constexpr std::chrono::minutes kCheckpointRetryPause(1);

/// Makes the extents say what `layer` did, and returns the segments that lost bytes by it.
std::set<std::uint64_t> update_extents(meta::Extents& extents, const Layer& layer,
                                       const std::vector<meta::Extent>& written) {
  std::set<std::uint64_t> shrunk;
  const auto punch = [&](meta::InodeId inode, std::uint64_t from, std::uint64_t to) {
    for (const meta::Extent& gone : extents.punch(inode, from, to)) shrunk.insert(gone.segment);
  };
  for (const auto& [inode, overlay] : layer.files) punch(inode, overlay.truncated_at, kEndOfFile);
  for (const meta::Extent& extent : written) {
    punch(extent.inode, extent.start, extent.end());
    extents.insert(extent);
  }
  return shrunk;
}

void write_checkpoint(Store& store) {
  const ScratchDatabase image(store.directory(), "checkpoint");
  meta::WorkingCopy::export_image(store.database_file(), image.path());
  {
    meta::WorkingCopy copy(image.path());
    std::vector<std::string> faults = meta::audit(copy.database());
    if (!copy.rows_are_intact()) faults.emplace_back("its rows fail their checksum");
    if (!faults.empty()) {
      throw Error(EIO, "the database is damaged (" + faults.front() +
                           "); unmount, and run `mendfs fsck --repair`");
    }
  }
  store.log().checkpoint(image.path());
}

DataWriter make_data_writer(Store& store) {
  const Metadata::Lock state = store.lock();
  return {store.pool(), state->catalogue.planner(), store.epoch().id,
          state->settings.volume().next_segment};
}

}  // namespace

Committer::Committer(Store& store) : store_(&store), data_writer_(make_data_writer(store)) {}

void Committer::start() {
  timer_.emplace("commit", [this](const std::stop_token&) {
    const Clock::time_point began = Clock::now();
    commit();
    return began + store_->options().commit_interval - Clock::now();
  });
}

void Committer::stop() { timer_.reset(); }

void Committer::hurry() {
  if (timer_) timer_->wake();
}

void Committer::commit() {
  const std::uint64_t needed = cuts_taken_ + 1;
  const std::scoped_lock lock(mutex_);
  commit_locked(needed, false);
}

void Committer::checkpoint() {
  store_->expect_writable();
  const std::scoped_lock lock(mutex_);
  commit_locked(cuts_taken_ + 1, true);
  checkpoint_failure_.throw_if_failed();
}

void Committer::checkpoint_if_possible() {
  const std::scoped_lock lock(mutex_);
  commit_locked(cuts_taken_ + 1, true);
}

std::unique_lock<std::mutex> Committer::pause() {
  std::unique_lock lock(mutex_);
  // A commit that ended amid other changes has left the file behind, and taking a cut saves it.
  if (store_->is_writable() && !cut_) take_cut();
  return lock;
}

void Committer::close_segment(std::uint64_t number) {
  const std::scoped_lock lock(mutex_);
  data_writer_.close(number);
}

void Committer::commit_locked(std::uint64_t needed, bool with_checkpoint) {
  if (store_->epoch().number == 0) return;
  Failure failure = Failure::of([&] {
    while (cuts_finished_ < needed) {
      if (!cut_ || !cut_->data_is_stored) take_cut();
      finish_cut(std::exchange(with_checkpoint, false));
    }
  });
  // What a disk said, such as ENOENT for a shard, is no answer about the caller's file.
  if (failure) {
    failure = {is_out_of_space(failure.code) ? ENOSPC : EIO, "cannot commit: " + failure.message};
  }
  {
    const Metadata::Lock state = store_->lock();
    failure_ = failure;
  }
  buffers_drained_.notify_all();
  failure.throw_if_failed();
}

void Committer::take_cut() {
  const Metadata::Lock state = store_->lock();
  const meta::ChangeSet changes = state->working_copy.cut();
  // A cut whose data could not be stored grows to take in this one, so that deleting a file that
  // does not fit lets the rest through.
  if (!cut_) cut_ = Cut{};
  cut_->number = ++cuts_taken_;
  cut_->changes.insert(cut_->changes.end(), changes.begin(), changes.end());
  state->buffers.freeze();
}

void Committer::finish_cut(bool with_checkpoint) {
  Cut& cut = *cut_;
  if (with_checkpoint || log_needs_checkpoint()) try_checkpoint();
  if (!cut.data_is_stored) store_data(cut);
  if (!cut.changes.empty()) {
    store_->expect_writable();
    const backend::Position position = store_->log().append(cut.changes);
    const meta::ChangeSet logged = std::exchange(cut.changes, {});
    store_->lock()->working_copy.finish_commit(to_mark(position), logged);
  }
  for (const backend::Segment& segment : cut.dropped) {
    backend::remove_shards(store_->pool(), segment);
  }
  cuts_finished_ = cut.number;
  cut_.reset();
}

void Committer::store_data(Cut& cut) {
  const Layer& layer = store_->lock()->buffers.frozen;
  const DataWriter::Written written = data_writer_.write(layer);

  // Declared before the lock, so that its memory is freed after it.
  Layer stored;
  const Metadata::Lock state = store_->lock();
  for (const backend::Segment& segment : written.segments) state->catalogue.store(segment);
  if (meta::VolumeRow volume = state->settings.volume();
      volume.next_segment != data_writer_.next_segment()) {
    volume.next_segment = data_writer_.next_segment();
    state->settings.put(volume);
  }
  for (const std::uint64_t number : update_extents(state->extents, layer, written.extents)) {
    if (state->extents.any_in_segment(number)) continue;
    if (auto segment = state->catalogue.find(number)) cut.dropped.push_back(std::move(*segment));
    state->segments.erase(number);
    data_writer_.close(number);
  }
  state->working_copy.add_storage_changes(cut.changes);
  cut.data_is_stored = true;
  stored = std::exchange(state->buffers.frozen, {});
  outlook_.expires = {};
  buffers_drained_.notify_all();
}

bool Committer::log_needs_checkpoint() const {
  if (checkpoint_failure_ && Clock::now() < checkpoint_retry_at_ &&
      checkpoint_pool_generation_ == store_->pool().generation()) {
    return false;
  }
  return store_->is_writable() &&
         (checkpoint_failure_ || store_->log().is_mendable() || store_->log().is_overgrown());
}

void Committer::try_checkpoint() {
  checkpoint_pool_generation_ = store_->pool().generation();
  // If this fails the old checkpoint and its log still stand, so the commit goes on.
  const Failure failure = Failure::of([&] { write_checkpoint(*store_); });
  if (failure && !checkpoint_failure_) {
    events::warning("cannot write a checkpoint: " + failure.message);
  }
  checkpoint_failure_ = failure;
  checkpoint_retry_at_ = Clock::now() + kCheckpointRetryPause;
}

bool Committer::has_space(const Metadata::Lock& state, std::uint64_t bytes) {
  const std::uint64_t generation = store_->pool().generation();
  if (generation != outlook_.pool_generation || Clock::now() >= outlook_.expires) {
    const backend::Placement placement(store_->pool().disks());
    expect_enough_disks(placement, store_->planner());
    outlook_ = {generation, Clock::now() + kOutlookLifetime,
                placement.capacity(store_->planner().layout()).free_bytes};
  }
  return state->buffers.bytes() + bytes <= outlook_.free_bytes;
}

Metadata::Lock Committer::admit(std::uint64_t bytes) {
  store_->expect_writable();
  const std::uint64_t limit = store_->options().buffer_bytes;
  Metadata::Lock state = store_->lock();
  const auto commit_here = [&] {
    state.unlock();
    commit();
    state.lock();
    outlook_.expires = {};
  };

  if (!has_space(state, bytes)) {
    // What was deleted lately is freed by the next commit.
    commit_here();
    if (!has_space(state, bytes)) throw Error(ENOSPC);
  }
  if (failure_) commit_here();
  while (state->buffers.bytes() > 0 && state->buffers.bytes() + bytes > limit) {
    if (!timer_) {
      commit_here();
      continue;
    }
    hurry();
    buffers_drained_.wait(state);
    failure_.throw_if_failed();
  }
  // One half fills while the other is committed.
  if (state->buffers.frozen.bytes == 0 && state->buffers.active.bytes + bytes > limit / 2) hurry();
  return state;
}

}  // namespace mendfs::fs
