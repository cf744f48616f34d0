#include "fs/commit/admission.h"

namespace mendfs::fs {

Metadata::Lock Admission::admit_change() {
  access_.expect_writable();
  Metadata::Lock state = metadata_.lock();
  note_change();
  return state;
}

Metadata::Lock Admission::admit(Claim claim) {
  access_.expect_writable();
  const std::uint64_t bytes = claim.data_bytes + claim.metadata_bytes;
  Metadata::Lock state = metadata_.lock();
  Buffers& buffers = state->buffers;
  for (;;) {
    const bool is_full =
        buffers.bytes() > 0 && buffers.bytes() + bytes > buffers.limit(options_->buffer_bytes);
    if (!free_space_.fits(state, claim)) {
      state.unlock();
      make_space(claim);
      state.lock();
    } else if (state->commit_failure || (is_full && !timer_.is_running())) {
      // Retry a failed commit before accepting more changes. With no timer, drain the buffers here.
      state.unlock();
      committer_.commit();
      state.lock();
    } else if (is_full) {
      timer_.spill_soon();
      state.wait(state->buffers_drained);
      state->commit_failure.throw_if_failed();
    } else {
      break;
    }
  }
  buffers.active.metadata_bytes += claim.metadata_bytes;
  if (buffers.frozen.bytes() == 0 &&
      buffers.is_worth_spilling(options_->buffer_bytes, claim.data_bytes)) {
    timer_.spill_soon();
  }
  note_change();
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
  committer_.commit();
  for (std::uint64_t stuck_at = UINT64_MAX; !free_space_.measure_for(claim);) {
    if (!free_space_.fits_beside_database(metadata_.lock(), claim)) {
      throw Error(ENOSPC,
                  "the file system of the VOLUME directory is nearly full, or takes no writes");
    }
    if (reclaim_()) continue;
    // Data that other writers have buffered meanwhile may overwrite old data, and so free space.
    committer_.commit();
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
