#include "fs/store/store.h"

#include <algorithm>

#include "backend/base/events.h"
#include "fs/store/reconcile.h"

namespace mendfs::fs {

namespace {

constexpr std::uint64_t kEpochLeap = 100;

}  // namespace

Store::Store(VolumeDirectory directory, Options options)
    : directory_(std::move(directory)), options_(std::move(options)) {
  if (!options_.read_only) directory_.drop_ballast_if_short();
  Reconciled found;
  try {
    found = reconcile(directory_, options_);
    metadata_.emplace(found.stand_in ? found.stand_in->path() : directory_.database(),
                      options_.kernel);
  } catch (const meta::DatabaseError& error) {
    throw unusable_database(directory_, error);
  }
  options_.passphrase.reset();
  pool_ = std::move(found.pool);
  stand_in_ = std::move(found.stand_in);
  if (lock()->settings.choice(meta::Choice::kDomainPolicy) != 0) {
    pool_->set_domain_policy(backend::DomainPolicy::kLocal);
  }
  log_.emplace(*pool_, found.log_copies, found.position, std::move(found.live_log));
  if (!options_.read_only && !options_.force) doubt_ = found.doubt;
  if (!options_.read_only && doubt_.empty()) {
    if (found.is_damaged) lock()->working_copy.vouch_for_rows();
    try {
      // A disk that is away may bear the stamps of openings that died before they left another
      // trace.
      const bool may_miss_stamps = !found.was_closed && disks_away() > 0;
      begin_epoch(found.newest_epoch + (may_miss_stamps ? kEpochLeap : 1), found.saw_whole_log);
    } catch (const meta::DatabaseFull& error) {
      throw unusable_database(directory_, error);
    }
  }
  committer_.emplace(*this);
  pool_->watch();

  if (!is_writable()) return;
  try {
    // After a crash the last record may be on too few disks, or only in their caches.
    // And a log of one schema must not follow the checkpoint of another.
    const bool is_settled = found.was_closed && !lock()->working_copy.was_migrated();
    is_settled ? committer_->commit() : committer_->checkpoint();
  } catch (const std::exception& error) {
    // Files can still be read, and the commit is tried again.
    events::warning(error.what());
  }
}

Store::~Store() {
  if (!may_seal_) return;
  committer_.reset();
  metadata_.reset();
  std::ignore = Failure::of([&] { directory_.seal_database(); });
}

void Store::begin_epoch(std::uint64_t number, bool saw_whole_log) {
  epoch_ = {number, random_number()};
  {
    // Were this to die with its stamp on one disk alone, the next writer must still count past it.
    const Metadata::Lock state = lock();
    pool_->set_next_disk(state->settings.volume().next_disk);
    state->working_copy.claim_epoch(number);
    state->working_copy.save();
  }
  // If this fails, the labels still have it.
  std::ignore = Failure::of([&] { directory_.keep_key_slot(*pool_); });
  pool_->begin_epoch(epoch_);
  log_->begin_epoch(epoch_);

  Metadata::Lock state = lock();
  state->working_copy.start_recording();
  state->settings.put(meta::EpochRow{number, epoch_.id, state->settings.volume().next_segment,
                                     saw_whole_log, log_->position().record});
  for (const backend::DiskStatus& disk : pool_->disks()) state->settings.put(to_row(disk.member));
  backend::Lineage lineage = lineage_of(state->working_copy.database());
  state.unlock();
  keep_to(*pool_, std::move(lineage));
}

std::vector<Code> Store::wanted_codes() {
  const Metadata::Lock state = lock();
  std::vector<Code> codes = {state->layouts.of_volume()};
  for (const std::uint32_t id : state->policies.own_layouts()) {
    if (id != state->layouts.volume_id()) codes.push_back(state->layouts.at(id));
  }
  return codes;
}

bool Store::has_full_width() {
  const std::size_t width =
      std::ranges::count_if(pool_->disks(), &backend::DiskStatus::takes_shards);
  return std::ranges::all_of(wanted_codes(),
                             [&](const Code& code) { return code->layout().n() <= width; });
}

std::size_t Store::disks_away() const {
  return std::ranges::count_if(
      pool_->disks(), [](const backend::DiskStatus& disk) { return !is_readable(disk.state); });
}

bool Store::is_in_minority() const { return 2 * disks_away() > pool_->disks().size(); }

void Store::note_paths() {
  const std::vector<backend::DiskStatus> disks = pool_->disks();
  const Metadata::Lock state = lock();
  for (const backend::DiskStatus& disk : disks) {
    state->settings.set_disk_path(number_of(disk.member.id), disk.member.path.native());
  }
}

void Store::note_errors() {
  if (!is_writable()) return;
  const Metadata::Lock state = lock();
  for (const backend::DiskStatus& disk : pool_->disks()) {
    const std::uint64_t fresh =
        disk.errors - std::exchange(errors_noted_[disk.member.id], disk.errors);
    if (fresh > 0) state->settings.add_errors(number_of(disk.member.id), {.io = fresh});
  }
}

meta::DiskErrors Store::errors_of(const backend::DiskStatus& disk) {
  const Metadata::Lock state = lock();
  meta::DiskErrors errors = state->settings.errors_of(number_of(disk.member.id));
  errors.io += minus(disk.errors, errors_noted_[disk.member.id]);
  return errors;
}

void Store::close() {
  committer_->stop();
  if (epoch_.number == 0) return;
  lock()->tree.store_accesses(SIZE_MAX);
  note_errors();
  committer_->commit();
  // The next mount reads every record since the checkpoint. And if the disks that are away could go
  // on by themselves, a frame after the last record shows them that it was acknowledged.
  const bool may_be_split =
      disks_away() >=
      std::min<std::size_t>(log_->copies_wanted(), divide_up(pool_->disks().size(), 2));
  if (log_->record_bytes() > 8 * kMiB || may_be_split || log_->is_mendable()) {
    committer_->checkpoint_if_possible();
  }
  const Metadata::Lock state = lock();
  state->working_copy.set_closed(true);
  if (state->working_copy.lacks_room()) directory_.drop_ballast_if_short();
  // If this fails, the next opening replays the log as it would after a crash.
  state->working_copy.save_if_possible();
  may_seal_ = state->working_copy.is_saved() && !state->working_copy.has_changes() &&
              state->working_copy.rows_are_intact();
}

std::optional<backend::Segment> Store::find_segment(std::uint64_t number) {
  try {
    return lock()->catalogue.find(number);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::string Store::read_only_reason() const {
  if (is_writable()) return "";
  if (pool_->is_fenced()) return "another daemon has taken over its disks; unmount this one";
  if (doubt_.empty()) return "it was mounted with `-o ro`; mount it without";
  return doubt_ +
         "; bring the disks back, or if they are gone for good, force it (`--force`, or `mount -o "
         "force`)";
}

void Store::expect_writable() const {
  if (!is_writable()) throw Error(EROFS, "the volume is read-only: " + read_only_reason());
}

}  // namespace mendfs::fs
