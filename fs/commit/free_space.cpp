#include "fs/commit/free_space.h"

#include "fs/commit/write_plan.h"
#include "fs/state/policy.h"

namespace mendfs::fs {
namespace {

/// Other programs may share the disks, so a measurement is not trusted for long.
constexpr std::chrono::milliseconds kMeasurementLifetime(100);

/// A byte of metadata takes space in the log, in a new checkpoint, and in the checkpoint before it.
constexpr std::uint64_t kMetadataWrites = 3;

std::uint64_t pending_metadata(const Buffers& buffers, Claim claim) {
  return buffers.active.metadata_bytes + buffers.frozen.metadata_bytes + claim.metadata_bytes;
}

}  // namespace

void FreeSpace::measure() {
  pool_.measure();
  const std::uint64_t free_bytes = directory_.free_bytes();
  const Metadata::Lock state = metadata_.lock();
  database_bytes_ = state->working_copy.database().used_bytes();
  // Reserve space for a new checkpoint, and for the log to grow as large before one is due.
  pool_.reserve_for_checkpoint(2 * database_bytes_);
  free_beside_database_ = free_bytes;
  measured_at_ = Clock::now();
  estimates_.clear();
}

const FreeSpace::Estimate& FreeSpace::estimate(const Metadata::Lock& state, const Code& code) {
  const std::pair now(pool_.generation(), state->gc_hints.generation);
  if (std::exchange(generations_, now) != now) estimates_.clear();
  if (const auto known = estimates_.find(code); known != estimates_.end()) return known->second;

  const backend::Placement placement(pool_, backend::ReserveUse::kNone);
  const backend::Placement for_metadata(pool_, backend::ReserveUse::kQuarter);
  return estimates_[code] = {capacity_for(placement, *code),
                             capacity_for(for_metadata, *code).free_bytes,
                             WritePlan(placement, *code).takes_writes};
}

// A checkpoint needs a scratch copy of the database, and deleting every file would put as much in
// SQLite's write-ahead log.
bool FreeSpace::fits_beside_database(const Metadata::Lock& state, Claim claim) const {
  const std::uint64_t needed = database_bytes_ + database_bytes_ / 4 + kMiB +
                               kMetadataWrites * pending_metadata(state->buffers, claim);
  return !state->working_copy.has_no_space() && needed <= free_beside_database_;
}

// All layouts draw on the same free space, so their fractions of it add up.
double FreeSpace::share_taken(const Metadata::Lock& state, Claim claim) {
  double share = 0;
  const auto take = [&](const Code& code, std::uint64_t bytes) {
    if (bytes == 0) return;
    const Estimate& available = estimate(state, code);
    const std::uint64_t free_bytes =
        claim.data_bytes == 0 ? available.free_for_metadata : available.capacity.free_bytes;
    share += static_cast<double>(bytes) / (static_cast<double>(free_bytes) + 0.5);
  };
  for (const Layer* layer : {&state->buffers.active, &state->buffers.frozen}) {
    for (const auto& [code, bytes] : layer->data_bytes_in) take(code, bytes);
  }
  take(wanted_code(*state, claim.file), claim.data_bytes);
  // Each copy of the metadata lies whole on one disk, whereas data is spread over k disks.
  const Code& usual = state->layouts.of_volume();
  take(usual, kMetadataWrites * usual->layout().k() * pending_metadata(state->buffers, claim));
  return share;
}

bool FreeSpace::fits_as_measured(const Metadata::Lock& state, Claim claim) {
  if (!estimate(state, wanted_code(*state, claim.file)).takes_writes) throw too_few_disks();
  return share_taken(state, claim) <= 1 && fits_beside_database(state, claim);
}

bool FreeSpace::fits(const Metadata::Lock& state, Claim claim) {
  return Clock::now() < measured_at_ + kMeasurementLifetime && fits_as_measured(state, claim);
}

bool FreeSpace::measure_for(Claim claim) {
  measure();
  return fits_as_measured(metadata_.lock(), claim);
}

FreeSpace::Figures FreeSpace::figures(meta::InodeId inode, bool afresh) {
  Metadata::Lock state = metadata_.lock();
  if (afresh && Clock::now() >= measured_at_ + kMeasurementLifetime) {
    state.unlock();
    measure();
    state.lock();
  }
  // Repair and the pool's disk probes change the free space without changing either generation.
  estimates_.clear();
  const backend::Capacity capacity = estimate(state, wanted_code(*state, inode)).capacity;
  if (!fits_beside_database(state, {})) return {capacity.total_bytes};
  const std::uint64_t buffered = state->buffers.bytes();
  const std::uint64_t reclaimable = state->usage.reclaimable_bytes();
  return {capacity.total_bytes, minus(capacity.free_bytes, buffered), reclaimable,
          std::min(capacity.total_bytes,
                   minus(capacity.free_bytes + reclaimable, buffered + capacity.overdrawn_bytes))};
}

}  // namespace mendfs::fs
