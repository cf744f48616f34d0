#include "fs/commit/committer.h"

#include "backend/base/bulk.h"
#include "fs/commit/write_plan.h"
#include "fs/opening/replay.h"
#include "fs/state/policy.h"
#include "fs/store/store.h"

namespace mendfs::fs {
namespace {

using Saving = meta::WorkingCopy::Saving;

/// Access times ride along with commits, and must not slow one down.
constexpr std::size_t kAccessesPerCommit = 256;
/// Commits that follow hard on each other share a save of the database.
constexpr std::chrono::milliseconds kBurstGap(5);
constexpr std::chrono::milliseconds kPause(250);
constexpr std::size_t kLeastBurst = 8;
constexpr std::size_t kMostUnloggedBytes = 64 * kKiB;

std::map<Code, DataWriter::Stream> by_wanted_code(const State& state,
                                                  std::span<const MovedExtent> moved_extents) {
  std::vector<meta::Extent> extents;
  for (const MovedExtent& item : moved_extents) extents.push_back(item.extent);
  const std::vector<std::uint32_t> layouts = wanted_layouts(state, extents);
  std::map<Code, DataWriter::Stream> streams;
  for (std::size_t i = 0; i < moved_extents.size(); ++i) {
    streams[state.layouts.at(layouts[i])].emplace_back(extents[i].inode, &moved_extents[i].bytes);
  }
  return streams;
}

/// Data that was accepted for a layout that has since lost too many disks must not hold up all the
/// rest. It gets the volume's, and is re-coded later.
void use_fallback_layouts(Store& store) {
  const Metadata::Lock state = store.lock();
  Layer& layer = state->buffers.frozen;
  const Code& usual = state->layouts.of_volume();
  for (const auto& [code, bytes] : std::map(layer.data_bytes_in)) {
    if (code == usual || WritePlan(backend::Placement(store.pool()), *code).takes_writes) continue;
    for (auto& [inode, overlay] : layer.files) {
      if (overlay.code == code) overlay.code = usual;
    }
    layer.data_bytes_in.erase(code);
    layer.data_bytes_in[usual] += bytes;
  }
}

DataWriter make_data_writer(Store& store) {
  const Metadata::Lock state = store.lock();
  return {store.pool(), store.options().kernel, store.epoch().id,
          state->settings.volume().next_segment};
}

}  // namespace

Committer::Committer(Store& store)
    : store_(&store), data_writer_(make_data_writer(store)), checkpointer_(store) {}

// Under a stream, spills follow each other faster than a waiter wakes. The one that is next keeps
// the turnstile, so none gets past it.
std::unique_lock<std::mutex> Committer::hold() {
  const std::scoped_lock next(turnstile_);
  return std::unique_lock(mutex_);
}

void Committer::start() {
  timer_.emplace("commit", [this](const std::stop_token&) { return tick(); });
  pause_timer_.emplace("pause", [this](const std::stop_token&) -> Clock::duration {
    const Clock::duration left = changed_at_.load() + kPause - Clock::now();
    if (awaits_pause_ && left > Clock::duration::zero()) return left;
    if (awaits_pause_.exchange(false)) hurry();
    return std::chrono::hours(1);
  });
}

void Committer::note_change() {
  changed_at_ = Clock::now();
  if (!awaits_pause_.exchange(true) && pause_timer_) pause_timer_->wake();
}

Clock::duration Committer::tick() {
  if (const Clock::time_point began = Clock::now(); began < commit_due_at_.load()) {
    spill();
  } else {
    commit_due_at_ = began + store_->options().commit_interval;
    // A commit that fails is tried again at the next tick.
    const Failure failure = Failure::of([&] { commit(); });
    if (failure) commit_due_at_ = began;
    failure.throw_if_failed();
  }
  // The writer that would wake this may be waiting for a processor.
  if (is_worth_spilling(store_->lock()->buffers)) return {};
  return commit_due_at_.load() - Clock::now();
}

// The rest fills while this is stored. If the disks are the slower, each turn soon takes half.
bool Committer::is_worth_spilling(const Buffers& buffers, std::uint64_t more_bytes) const {
  return buffers.active.bytes() + more_bytes > buffer_limit(buffers) / 4;
}

// A record costs every copy's disk two seeks, and nobody is waiting for one. So the cut stays open,
// and the next takes it in.
void Committer::spill() {
  const auto held = hold();
  if (!store_->is_writable() || (group_ && group_->is_final)) {
    return commit_locked(groups_frozen_ + 1, false);
  }
  note_outcome(Failure::of([&] {
    freeze_group();
    store_data(*group_);
  }));
  if (group_->changes.size() > kMostUnloggedBytes || !dropped_.empty()) {
    commit_locked(group_->number, false);
  }
}

void Committer::stop() {
  pause_timer_.reset();
  timer_.reset();
  is_stopped_ = true;
}

void Committer::hurry() {
  commit_due_at_ = Clock::time_point();
  if (timer_) timer_->wake();
}

void Committer::hurry_if_freeing(const State& state) {
  constexpr std::uint64_t kPromptlyFreedBytes = 8 * kMiB;
  if (state.buffers.active.freed_bytes >= kPromptlyFreedBytes) hurry();
}

void Committer::commit() {
  const std::uint64_t needed = groups_frozen_ + 1;
  const auto held = hold();
  commit_locked(needed, false);
}

void Committer::checkpoint() {
  store_->expect_writable();
  const auto held = hold();
  commit_locked(groups_frozen_ + 1, true);
  checkpointer_.failure().throw_if_failed();
}

void Committer::checkpoint_if_possible() {
  const auto held = hold();
  commit_locked(groups_frozen_ + 1, true);
}

std::unique_lock<std::mutex> Committer::pause() {
  std::unique_lock lock = hold();
  // The last commit may have left the file behind, and taking a cut saves it.
  const bool is_saved = store_->lock()->working_copy.is_saved();
  if (group_ && !is_saved) commit_locked(group_->number, false);
  if (store_->is_writable() && !group_) freeze_group();
  return lock;
}

void Committer::close_segment(std::uint64_t number) {
  const auto held = hold();
  data_writer_.close(number);
}

void Committer::commit_locked(std::uint64_t needed, bool with_checkpoint) {
  if (store_->epoch().number == 0) return;
  note_outcome(Failure::of([&] {
    while (groups_synced_ < needed || with_checkpoint) {
      // A checkpoint is a copy of the database's file, which cannot be saved amid a commit.
      const bool can_checkpoint = !group_ || store_->lock()->working_copy.is_saved();
      const bool checkpoints =
          can_checkpoint && (std::exchange(with_checkpoint, false) || checkpointer_.is_due());
      if (!group_ || !group_->is_final) freeze_group(checkpoints ? Saving::kNow : saving());
      if (checkpoints) checkpointer_.try_to_write();
      sync_group();
    }
  }));
}

void Committer::note_outcome(Failure failure) {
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

// The database's file bears witness to a record that is on too few disks, so that is never put off.
Saving Committer::saving() const {
  const bool is_in_burst =
      records_in_burst_ >= kLeastBurst && Clock::now() < logged_at_ + kBurstGap;
  return is_in_burst && store_->log().available_copies() == store_->log().copies_wanted()
             ? Saving::kSoon
             : Saving::kNow;
}

void Committer::freeze_group(Saving saving) {
  const Metadata::Lock state = store_->lock();
  state->tree.store_updates();
  if (state->working_copy.has_changes()) state->tree.store_accesses(kAccessesPerCommit);
  const meta::ChangeSet changes = state->working_copy.take_changes(saving);
  // A cut that is still open grows to take in this one. So if its data could not be stored,
  // deleting a file that does not fit lets the rest through.
  if (!group_) group_ = TransactionGroup{};
  group_->number = ++groups_frozen_;
  group_->changes.insert(group_->changes.end(), changes.begin(), changes.end());
  state->buffers.freeze();
}

void Committer::sync_group() {
  TransactionGroup& group = *group_;
  if (!group.is_final) store_data(group);
  group.is_final = true;
  if (!group.changes.empty()) {
    store_->expect_writable();
    const backend::Position position = store_->log().append(group.changes);
    const meta::ChangeSet logged = std::exchange(group.changes, {});
    const Clock::time_point now = Clock::now();
    records_in_burst_ =
        now < std::exchange(logged_at_, now) + kBurstGap ? records_in_burst_ + 1 : 0;
    const Saving when = saving();
    store_->lock()->working_copy.finish_commit(to_mark(position), logged, when);
  }
  if (!dropped_.empty()) {
    for (const backend::Segment& segment : std::exchange(dropped_, {})) {
      // The record that frees it is durable. Its rows see to whatever this does not remove.
      backend::remove_shards(store_->pool(), segment, ~codec::IndexSet(),
                             store_->deletable_bytes(segment.id.epoch_id, segment.shard_bytes()));
    }
    store_->pool().measure();
    ++store_->lock()->gc_hints.generation;
  }
  groups_synced_ = group.number;
  group_.reset();
}

DataWriter::Written Committer::write_accepted(const Layer& layer) {
  using Effort = DataWriter::Effort;
  for (const Effort effort : {Effort::kUsual, Effort::kWholeReserve}) {
    try {
      return data_writer_.write(layer, effort);
    } catch (const Error& error) {
      if (!is_out_of_space(error.code())) throw;
    }
  }
  // Another program has taken the room. Less protection for this data is better than losing it at
  // the unmount, or than holding up the deletions that would end the shortage.
  if (data_writer_.fits_in_place_of_ballast(layer)) store_->pool().drop_ballast();
  return data_writer_.write(
      layer, layer.freed_bytes > 0 || is_stopped_ ? Effort::kSkipFullDisks : Effort::kWholeReserve);
}

void Committer::store_data(TransactionGroup& group) {
  use_fallback_layouts(*store_);
  const Layer& layer = store_->lock()->buffers.frozen;
  const DataWriter::Written written = write_accepted(layer);

  // Declared before the lock, so that its memory is freed after it.
  Layer stored;
  const Metadata::Lock state = store_->lock();
  if (!layer.files.empty()) {
    ExtentEdit edit(*state);
    edit.apply(layer, written);
    finish_edit(*state, edit);
  }
  state->working_copy.add_storage_changes(group.changes);

  stored = std::exchange(state->buffers.frozen, {});
  buffers_drained_.notify_all();
}

void Committer::finish_edit(State& state, ExtentEdit& edit) {
  if (meta::VolumeRow volume = state.settings.volume();
      volume.next_segment != data_writer_.next_segment()) {
    volume.next_segment = data_writer_.next_segment();
    state.settings.put(volume);
  }
  for (const backend::Segment& segment : data_writer_.take_abandoned()) {
    state.catalogue.note_unused(segment);
  }
  for (backend::Segment& segment : edit.finish()) {
    data_writer_.close(segment.id.number);
    dropped_.push_back(std::move(segment));
  }
  state.gc_hints.open_segments = data_writer_.open_segments();
  ++state.gc_hints.generation;
}

void Committer::relocate(std::span<const MovedExtent> moved_extents,
                         const std::set<std::uint64_t>& leaving, bool may_skip_disks) {
  store_->expect_writable();
  const auto held = hold();
  // An unfinished cut may hold extents that name the old places, or be past taking in this change.
  if (group_) commit_locked(groups_frozen_, false);
  for (const std::uint64_t segment : leaving) data_writer_.close(segment);
  const auto streams = by_wanted_code(*store_->lock(), moved_extents);
  const DataWriter::Written written = data_writer_.write_moved(streams, may_skip_disks);
  {
    const Metadata::Lock state = store_->lock();
    ExtentEdit edit(*state);
    edit.relocate(moved_extents, written);
    for (const std::uint64_t segment : leaving) edit.suspect(segment);
    finish_edit(*state, edit);
  }
  commit_locked(groups_frozen_ + 1, false);
}

// The buffer is the one large use of memory that can give way to the others. Once it is full, each
// file that is being written may add a request that waits, so those are counted beforehand.
std::uint64_t Committer::buffer_limit(const Buffers& buffers) const {
  const std::uint64_t whole = store_->options().buffer_bytes;
  const std::uint64_t files = std::max(buffers.active.files.size(), buffers.frozen.files.size());
  const std::uint64_t waiting = std::min(minus(files, 8) * kMiB, whole / 2);
  return std::clamp(minus(whole, std::max(waiting, bulk::excess_bytes())), whole / 4,
                    halvings_ > 0 ? whole / 2 : whole);
}

std::shared_ptr<void> Committer::halve_buffer() {
  ++halvings_;
  std::shared_ptr<void> halving(nullptr, [this](void*) { --halvings_; });
  Metadata::Lock state = store_->lock();
  buffers_drained_.wait_for(state, std::chrono::seconds(1), [&] {
    return !timer_ || failure_ || state->buffers.bytes() <= buffer_limit(state->buffers);
  });
  return halving;
}

Metadata::Lock Committer::admit(Claim claim) {
  store_->expect_writable();
  const std::uint64_t bytes = claim.data_bytes + claim.metadata_bytes;
  Metadata::Lock state = store_->lock();
  for (;;) {
    const bool is_crowded =
        state->buffers.bytes() > 0 && state->buffers.bytes() + bytes > buffer_limit(state->buffers);
    if (!store_->room().fits(state, claim)) {
      state.unlock();
      store_->room().make(claim);
      state.lock();
    } else if (failure_ || (is_crowded && !timer_)) {
      // Changes that cannot be committed must not pile up, but the cause may have passed.
      state.unlock();
      commit();
      state.lock();
    } else if (is_crowded) {
      timer_->wake();
      buffers_drained_.wait(state);
      failure_.throw_if_failed();
    } else {
      break;
    }
  }
  state->buffers.active.metadata_bytes += claim.metadata_bytes;
  if (state->buffers.frozen.bytes() == 0 && is_worth_spilling(state->buffers, claim.data_bytes) &&
      timer_) {
    timer_->wake();
  }
  return state;
}

}  // namespace mendfs::fs
