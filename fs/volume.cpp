#include "fs/volume.h"

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/commit/write_plan.h"

namespace mendfs::fs {
namespace {

/// The passphrase is not kept in memory once the volume is open.
Options without_passphrase(Options options) {
  options.passphrase.reset();
  return options;
}

}  // namespace

// Highest priority first.
void Volume::schedule_tasks() {
  using namespace std::chrono_literals;
  using enum TaskQueue;
  // Repair waits a moment: shards may be vanishing because their disk is being wiped. And one
  // segment that keeps failing must not keep the others waiting for long.
  scheduler.add(kMaintenance, repairer,
                {.action = "finish the repair", .delay = 700ms, .longest_backoff = 16s});
  scheduler.add(kMaintenance, inventory, {"check the shards of a disk"});
  scheduler.add(kMaintenance, salvager, {"move the files out of a damaged segment"});
  scheduler.add(kMaintenance, retirer, {"drop a disk that is leaving"});
  // Each round of deletions costs a commit, so let rows accumulate.
  scheduler.add(kMaintenance, deleter,
                {.action = "delete freed shards", .least_idle_time = 5s, .longest_backoff = 1min});
  scheduler.add(kMaintenance, sweeper, {"scan a disk for orphan files"});
  scheduler.add(kMaintenance, rebalancer, {.action = "rebalance", .rest_per_work = 2});
  // A scrub step can delay a read by a seek, so the scrubber rests long enough to delay few reads.
  scheduler.add(kMaintenance, scrubber, {.action = "scrub", .rest_per_work = 24});

  scheduler.add(kGeneral, disk_recorder, {"record the disks"});
  scheduler.add(kGeneral, log_keeper, {"write a checkpoint"});
  scheduler.add(kGeneral, extent_freer,
                {.action = "free deleted data", .rest_per_work = 1, .longest_backoff = 1min});
  scheduler.add(kGeneral, ballast, {"create the ballast"});
  // Defragmenting makes garbage, so it comes before the garbage collector.
  scheduler.add(kGeneral, defragmenter, {.action = "defragment", .rest_per_work = 2});
  scheduler.add(kGeneral, garbage_collector, {.action = "collect garbage", .rest_per_work = 2});
  scheduler.add(kGeneral, recoder, {.action = "re-code", .rest_per_work = 2});

  scheduler.set_pace(repairer, {false, options->repair_bytes_per_second});
  scheduler.set_pace(scrubber, {false, options->scrub_bytes_per_second});
}

Volume::Volume(const VolumeDirectory& locked, const Options& given) try
    : directory(locked),
      options(without_passphrase(given)),
      opened_(open_volume(directory, given)) {
  schedule_tasks();
  pool.watch();
  if (!access.is_writable()) return;
  // If this fails, files can still be read, and the commit is tried again.
  if (const Failure failure =
          Failure::of([&] { can_continue_log() ? committer.commit() : committer.checkpoint(); })) {
    logging::warning(failure.message);
  }
  // Deletes the files that were unlinked but still open when the last daemon died.
  if (trusts_database()) names.forget_all();
} catch (const meta::DatabaseError& error) {
  throw unusable_database(locked, error);
}

// A checkpoint takes time in proportion to the volume, so the opening writes one only if it must.
bool Volume::can_continue_log() {
  // After a migration, a checkpoint saves every later replay from migrating again.
  if (metadata.lock()->working_copy.was_migrated() || log.available_copies() == 0) return false;
  if (opened_.verdict.was_closed) return true;
  const bool is_plain_crash =
      trusts_database() && opened_.verdict.waived.empty() && opened_.disks_to_forget.empty();
  return is_plain_crash && opened_.last_frame &&
         log.complete(*std::exchange(opened_.last_frame, {}));
}

Volume::~Volume() {
  scheduler.stop();
  commit_timer.stop();
}

void Volume::start() {
  std::ignore = free_space.figures();
  commit_timer.start();
  scheduler.start([this] { return access.is_writable(); });
}

void Volume::set_options(const Options& wanted) {
  // A rate that `mendfs pace` has set stays, unless the option changes.
  const auto set_rate = [&](const Task& task, std::uint64_t Options::* rate) {
    if (wanted.*rate != (*options).*rate) {
      scheduler.set_pace(task, {scheduler.pace(task).is_paused, wanted.*rate});
    }
  };
  set_rate(repairer, &Options::repair_bytes_per_second);
  set_rate(scrubber, &Options::scrub_bytes_per_second);
  options.set(wanted);
  pool.set_io_timeout(wanted.io_timeout);
  pool.events().post(kSettingsChanged);
}

void Volume::fsync() {
  committer.commit_for_fsync();
  expect_majority();
}

void Volume::sync() {
  committer.flush();
  expect_majority();
}

void Volume::expect_majority() {
  if (!access.is_writable() || options->force || log.available_copies() >= log.copies_wanted()) {
    return;
  }
  // Fail if only a minority of the disks is left: a later opening would not wait for them.
  const std::vector<backend::DiskStatus> disks = pool.disks();
  const std::size_t present =
      std::ranges::count_if(disks, backend::is_readable, &backend::DiskStatus::state);
  if (2 * present < disks.size() &&
      !WritePlan(backend::Placement(pool), *metadata.volume_code()).takes_writes) {
    throw too_few_disks();
  }
}

void Volume::close() {
  constexpr std::size_t kMostDeletionBatches = 16;
  scheduler.stop();
  if (trusts_database() && access.is_writable()) {
    names.forget_all();
    // The commit below reports any failure to commit.
    std::ignore = Failure::of([&] {
      committer.flush();
      deleter.finish(relocator.lock(), kMostDeletionBatches);
    });
  }
  commit_timer.stop();
  committer.note_closing();
  if (access.epoch.number == 0) return;

  metadata.lock()->tree.store_accesses(SIZE_MAX);
  if (access.is_writable()) record_errors(metadata, pool);
  committer.flush();
  // The next mount reads every record since the checkpoint.
  if (log.record_bytes() > 8 * kMiB || log.needs_repair()) committer.checkpoint_if_possible();
  save_as_closed();
  // All that the user wrote is durable by now, even if this fails.
  if (Failure::of([this] { stamp_as_closed(); })) return;
  save_as_closed();

  const Metadata::Lock state = metadata.lock();
  meta::WorkingCopy& copy = state->working_copy;
  if (!copy.is_saved() || copy.has_changes() || !copy.rows_are_intact()) return;
  after_closing_ = {nullptr, [this](void*) {
                      std::ignore = Failure::of([&] {
                        // Damaged rows were accepted in a copy, which replaces the database now
                        // that all has gone well.
                        if (opened_.scratch_copy) {
                          directory.install_database(opened_.scratch_copy->path());
                        }
                        directory.mark_database_clean();
                      });
                    }};
}

// If the save fails, the next opening replays the log as it would after a crash.
void Volume::save_as_closed() {
  const Metadata::Lock state = metadata.lock();
  state->working_copy.set_closed(true);
  if (state->working_copy.has_no_space()) directory.drop_ballast_if_short();
  state->working_copy.save_if_possible();
}

// New stamps tell the disks apart from a backup that was made while they were mounted. The extra
// record also proves, when a missing disk returns, that the record before it was acknowledged.
void Volume::stamp_as_closed() {
  access.expect_writable();
  pool.set_next_disk(metadata.lock()->settings.volume().next_disk);
  pool.relabel();
  record_disks(metadata, pool);
  meta::HomeRow home = directory.as_home();
  home.is_closed = true;
  metadata.lock()->settings.put(home);
  committer.flush();
}

}  // namespace mendfs::fs
