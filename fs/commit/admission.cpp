#include "fs/commit/admission.h"

namespace mendfs::fs {

// Never fails for a failing commit: deleting files may be the remedy.
Metadata::Lock Admission::admit_change() {
  access_.expect_writable();
  Metadata::Lock state = metadata_.lock();
  while (state->buffers.active.changes >= Buffers::kMostChanges && timer_.is_running() &&
         !state->commit_failure) {
    timer_.spill_soon();
    state.wait(state->buffers_drained);
  }
  count_change(*state, 0);
  return state;
}

void Admission::count_change(State& state, std::uint64_t data_bytes) {
  Buffers& buffers = state.buffers;
  // Buffers::put() counts the changes to data.
  if (data_bytes == 0) ++buffers.active.changes;
  if (buffers.frozen.bytes() == 0 && !state.commit_failure &&
      buffers.is_worth_spilling(options_->buffer_bytes, data_bytes)) {
    timer_.spill_soon();
  }
  note_change();
}

// A program that writes a little must not have to compete with a copy for the last free byte.
bool Admission::is_full(const Buffers& buffers, Claim claim) const {
  constexpr std::uint64_t kSmallWriteBytes = 64 * kKiB;
  const auto file = buffers.active.files.find(claim.file);
  const std::uint64_t written = file != buffers.active.files.end() ? file->second.data_bytes : 0;
  std::uint64_t limit = buffers.bulk_limit(options_->buffer_bytes);
  const bool is_bulk = claim.data_bytes > 0 && written + claim.data_bytes > kSmallWriteBytes;
  if (is_bulk && buffers.is_awaited) return true;
  if (!is_bulk) limit += std::min(limit / 2, 4 * kMiB);
  return (buffers.bytes() > 0 &&
          buffers.bytes() + claim.data_bytes + claim.metadata_bytes > limit) ||
         buffers.active.changes >= Buffers::kMostChanges;
}

Metadata::Lock Admission::admit(Claim claim) {
  access_.expect_writable();
  Metadata::Lock state = metadata_.lock();
  for (;;) {
    const bool must_wait = is_full(state->buffers, claim);
    if (!free_space_.fits(state, claim)) {
      state.unlock();
      make_space(claim);
      state.lock();
    } else if (state->commit_failure || (must_wait && !timer_.is_running())) {
      // Retry a failed commit before accepting more changes. With no timer, drain the buffers here.
      state.unlock();
      committer_.commit();
      state.lock();
    } else if (must_wait) {
      if (!state->buffers.is_awaited) timer_.spill_soon();
      const Clock::time_point limit_ends = state->buffers.backlog_limit_ends;
      state.wait(state->buffers_drained, Clock::now() < limit_ends ? limit_ends : kNever);
      state->commit_failure.throw_if_failed();
    } else {
      break;
    }
  }
  state->buffers.active.metadata_bytes += claim.metadata_bytes;
  count_change(*state, claim.data_bytes);
  return state;
}

// Measures, commits and collects garbage until `claim` fits, or throws ENOSPC.
void Admission::make_space(Claim claim) {
  if (free_space_.measure_for(claim)) return;
  if (const Metadata::Lock state = metadata_.lock();
      !free_space_.fits_beside_database(state, claim)) {
    state->working_copy.truncate_wal_soon();
  }
  // A commit frees recently deleted data, and shows how much space the buffers really take.
  committer_.flush();
  for (std::uint64_t stuck_at = UINT64_MAX; !free_space_.measure_for(claim);) {
    if (!free_space_.fits_beside_database(metadata_.lock(), claim)) {
      throw Error(ENOSPC,
                  "the file system of the VOLUME directory is nearly full, or takes no writes");
    }
    if (reclaim_()) continue;
    // Data that other writers have buffered meanwhile may overwrite old data, and so free space.
    committer_.flush();
    const std::uint64_t generation = metadata_.lock()->gc_hints.generation;
    if (std::exchange(stuck_at, generation) == generation) throw Error(ENOSPC);
  }
}

std::shared_ptr<void> Admission::halve_buffer() {
  const Clock::time_point deadline = Clock::now() + std::chrono::seconds(1);
  ++metadata_.lock()->buffers.halvings;
  std::shared_ptr<void> halving(nullptr, [this](void*) { --metadata_.lock()->buffers.halvings; });
  Metadata::Lock state = metadata_.lock();
  while (timer_.is_running() && !state->commit_failure && Clock::now() < deadline &&
         state->buffers.bytes() > state->buffers.limit(options_->buffer_bytes)) {
    state.wait(state->buffers_drained, deadline);
  }
  return halving;
}

}  // namespace mendfs::fs
