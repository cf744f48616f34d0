#include "fs/files/room.h"

#include "fs/store/store.h"

namespace mendfs::fs {
namespace {

/// Other programs may share the disks, so a measurement is not trusted for long.
constexpr std::chrono::milliseconds kMeasurementLifetime(100);

/// A byte of metadata goes to the log, and then to a checkpoint while the one before is still
/// there.
constexpr std::uint64_t kMetadataWrites = 3;

std::uint64_t pending_metadata(const Buffers& buffers, Claim claim) {
  return buffers.active.metadata_bytes + buffers.frozen.metadata_bytes + claim.metadata_bytes;
}

}  // namespace

void Room::measure() {
  store_->pool().measure();
  const std::uint64_t free_bytes = store_->directory().free_bytes();
  const Metadata::Lock state = store_->lock();
  database_bytes_ = state->working_copy.database().used_bytes();
  // For a new checkpoint, and for the log to grow as large before that is due.
  store_->pool().hold_back(2 * database_bytes_);
  free_beside_database_ = free_bytes;
  measured_at_ = Clock::now();
  outlook_ = {};
}

const Room::Outlook& Room::outlook(const Metadata::Lock& state) {
  const std::uint64_t generation = store_->pool().generation();
  if (outlook_.pool_generation != generation ||
      outlook_.storage_generation != state->trail.generation) {
    const backend::Placement placement(store_->pool().disks(), backend::Dip::kNone);
    outlook_ = {generation, state->trail.generation, placement.capacity(store_->planner().layout()),
                takes_writes(placement, store_->planner())};
  }
  return outlook_;
}

// A checkpoint is a copy of the database, and deleting everything would put as much in SQLite's
// log.
bool Room::fits_beside_database(const Metadata::Lock& state, Claim claim) const {
  const std::uint64_t needed = database_bytes_ + database_bytes_ / 4 + kMiB +
                               kMetadataWrites * pending_metadata(state->buffers, claim);
  return !state->working_copy.lacks_room() && needed <= free_beside_database_;
}

bool Room::fits_as_measured(const Metadata::Lock& state, Claim claim) {
  if (!outlook(state).takes_writes) throw too_few_disks();
  const Buffers& buffers = state->buffers;
  // Metadata is copied whole to a disk, where data is spread over k.
  const std::uint64_t needed =
      buffers.active.data_bytes + buffers.frozen.data_bytes + claim.data_bytes +
      kMetadataWrites * store_->planner().layout().k() * pending_metadata(buffers, claim);
  return needed <= outlook_.capacity.free_bytes && fits_beside_database(state, claim);
}

bool Room::fits(const Metadata::Lock& state, Claim claim) {
  return Clock::now() < measured_at_ + kMeasurementLifetime && fits_as_measured(state, claim);
}

void Room::make(Claim claim) {
  const auto fits_now = [&] {
    measure();
    return fits_as_measured(store_->lock(), claim);
  };
  if (fits_now()) return;
  if (const Metadata::Lock state = store_->lock(); !fits_beside_database(state, claim)) {
    state->working_copy.economize();
  }
  // That frees what was deleted lately, and shows what the buffers really take.
  store_->committer().commit();
  for (std::uint64_t stuck_at = UINT64_MAX; !fits_now();) {
    if (!fits_beside_database(store_->lock(), claim)) {
      throw Error(ENOSPC, "the file system of the VOLUME directory is nearly full");
    }
    if (reclaim_ && reclaim_()) continue;
    // What other writers have buffered meanwhile may turn out to be overwrites.
    store_->committer().commit();
    const std::uint64_t generation = store_->lock()->trail.generation;
    if (std::exchange(stuck_at, generation) == generation) throw Error(ENOSPC);
  }
}

Room::Figures Room::figures(bool afresh) {
  Metadata::Lock state = store_->lock();
  if (afresh && Clock::now() >= measured_at_ + kMeasurementLifetime) {
    state.unlock();
    measure();
    state.lock();
  }
  if (reclaimable_generation_ != state->trail.generation) {
    reclaimable_bytes_ = state->usage.reclaimable_bytes();
    reclaimable_generation_ = state->trail.generation;
  }
  outlook_ = {};
  const backend::Capacity& capacity = outlook(state).capacity;
  if (!fits_beside_database(state, {})) return {capacity.total_bytes};
  const std::uint64_t buffered = state->buffers.bytes();
  return {capacity.total_bytes, minus(capacity.free_bytes, buffered), reclaimable_bytes_,
          std::min(capacity.total_bytes, minus(capacity.free_bytes + reclaimable_bytes_,
                                               buffered + capacity.overdrawn_bytes))};
}

}  // namespace mendfs::fs
