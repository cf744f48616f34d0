#include "fs/opening/epoch.h"

#include <algorithm>

#include "fs/opening/rejoin.h"
#include "fs/opening/replay.h"

namespace mendfs::fs {
namespace {

// A recovery may find a disk's addition in a record that reached one copy of the log. If it told
// the labels of that disk and then lost that copy, no later recovery could account for the labels.
// So it leaves their count as it is until it closes the volume.
std::uint32_t next_disk_to_stamp(const backend::Pool& pool, const State& state,
                                 const Options& options) {
  const std::uint32_t recorded = state.settings.volume().next_disk;
  if (options.database != DatabaseTrust::kAbsent) return recorded;
  std::uint32_t labelled = 0;
  for (const backend::DiskStatus& disk : pool.disks()) {
    if (disk.label) labelled = std::max(labelled, disk.label->next_disk);
  }
  return std::min(recorded, labelled);
}

void begin_epoch(WriteAccess& access, const Opened& opened, const Options& options,
                 const VolumeDirectory& directory, Metadata& metadata, backend::Log& log) {
  backend::Pool& pool = *opened.pool;
  const std::uint64_t number = opened.verdict.next_epoch;
  const std::uint64_t base_record = log.position().record;
  const backend::Epoch epoch = access.epoch = {number, random_number()};
  {
    // Save the claim first: after a crash with only one disk stamped, the next writer must still
    // take a higher number.
    const Metadata::Lock state = metadata.lock();
    pool.set_next_disk(next_disk_to_stamp(pool, *state, options));
    pool.set_last_commit(
        epoch_history_of(state->working_copy.database(), base_record).last_commit());
    if (opened.verdict.accepts_damage) state->working_copy.accept_rows();
    state->working_copy.claim_epoch(number);
    state->working_copy.save();
  }
  // If this fails, the labels still have the key slot.
  std::ignore = Failure::of([&] { directory.keep_key_slot(pool); });
  pool.begin_epoch(epoch);
  log.begin_epoch(epoch, meta::kSchemaVersion);

  const Metadata::Lock state = metadata.lock();
  meta::Database& database = state->working_copy.database();
  state->working_copy.start_recording([] { return Clock::now().time_since_epoch(); });
  state->settings.put(meta::EpochRow{number, epoch.id, state->settings.volume().next_segment,
                                     opened.verdict.saw_whole_log, base_record});
  state->settings.put(directory.as_home());
  for (const backend::DiskStatus& disk : pool.disks()) {
    const std::uint32_t id = number_of(disk.member.id);
    state->settings.put(to_row(disk.member));
    if (state->settings.log_from_epoch(id) == 0) {
      state->settings.set_log_from_epoch(id, oldest_log_epoch(*state, log, epoch));
    }
  }
  for (const backend::DiskId disk : opened.disks_to_forget) {
    forget_deletions(database, disk, number);
  }

  const std::vector<meta::EpochRow> epochs = state->settings.epochs();
  for (std::size_t i = 1; i < epochs.size(); ++i) {
    if (!epochs[i].saw_whole_log) access.unfinished_epochs.insert(epochs[i - 1].id);
  }
  admit_by(pool, epoch_history_of(database), opened.kept_out);
}

}  // namespace

WriteAccess begin_access(const Opened& opened, const VolumeDirectory& directory,
                         const Options& options, Metadata& metadata, backend::Log& log) {
  const Verdict& verdict = opened.verdict;
  WriteAccess access{.pool = *opened.pool, .is_dry_run = options.dry_run};
  access.is_rescue = std::ranges::count(verdict.doubts, Doubt::Kind::kRescue, &Doubt::kind) > 0;
  if (!verdict.doubts.empty()) {
    (options.read_only ? access.latent_doubt : access.doubt) =
        explain(verdict.doubts, "force it (`--force`, or `mount -o force`)");
  }
  if (metadata.lock()->settings.choice(meta::Choice::kDomainPolicy) != 0) {
    opened.pool->set_domain_policy(backend::DomainPolicy::kLocal);
  }
  if (verdict.is_writable && !options.dry_run) {
    begin_epoch(access, opened, options, directory, metadata, log);
  }
  return access;
}

std::uint64_t oldest_log_epoch(const State& state, const backend::Log& log,
                               backend::Epoch present) {
  const std::vector<backend::Segment> live = log.segments();
  for (const meta::EpochRow& epoch : state.settings.epochs()) {
    const auto is_its = [&](const backend::Segment& one) { return one.id.epoch_id == epoch.id; };
    if (std::ranges::any_of(live, is_its)) return epoch.number;
  }
  return present.number;
}

}  // namespace mendfs::fs
