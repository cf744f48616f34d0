#include "fs/store/store.h"

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/opening/opening.h"
#include "fs/opening/rejoin.h"
#include "fs/opening/replay.h"

namespace mendfs::fs {

Store::Store(VolumeDirectory directory, Options options)
    : directory_(std::move(directory)), options_(std::move(options)) {
  // The ballast holds nothing, and is there for just this.
  if (!options_.read_only) directory_.drop_ballast_if_short();
  Opened opened;
  try {
    opened = open_volume(directory_, options_);
    scratch_copy_ = std::move(opened.scratch_copy);
    metadata_.emplace(scratch_copy_ ? scratch_copy_->path() : directory_.database(),
                      options_.kernel);
  } catch (const meta::DatabaseError& error) {
    throw unusable_database(directory_, error);
  }
  const Verdict& verdict = opened.verdict;
  options_.passphrase.reset();
  pool_ = std::move(opened.pool);
  if (lock()->settings.choice(meta::Choice::kDomainPolicy) != 0) {
    pool_->set_domain_policy(backend::DomainPolicy::kLocal);
  }
  log_.emplace(*pool_, opened.log_copies, opened.position, std::move(opened.live_log));
  is_rescue_ = std::ranges::count(verdict.doubts, Doubt::Kind::kRescue, &Doubt::kind) > 0;
  if (!verdict.doubts.empty()) {
    (options_.read_only ? latent_doubt_ : doubt_) =
        explain(verdict.doubts, "force it (`--force`, or `mount -o force`)");
  }
  if (verdict.is_writable && !options_.dry_run) {
    try {
      begin_epoch(opened);
    } catch (const meta::DatabaseFull& error) {
      throw unusable_database(directory_, error);
    }
  }
  committer_.emplace(*this);
  pool_->watch();

  if (!is_writable()) return;
  try {
    // After a crash the last record may be on too few disks, or only in their caches. And a
    // checkpoint of the present schema spares every later replay the migration.
    const bool is_settled = verdict.was_closed && !lock()->working_copy.was_migrated();
    is_settled ? committer_->commit() : committer_->checkpoint();
  } catch (const std::exception& error) {
    // Files can still be read, and the commit is tried again.
    logging::warning(error.what());
  }
}

Store::~Store() {
  if (!may_seal_) return;
  committer_.reset();
  metadata_.reset();
  std::ignore = Failure::of([&] {
    // Damaged rows were accepted in a copy, which counts only now that all has gone well.
    if (scratch_copy_) directory_.install_database(scratch_copy_->path());
    directory_.mark_database_clean();
  });
}

void Store::set_options(const Options& options) {
  present_options_ = &later_options_.emplace_back(options);
  pool_->set_io_timeout(options.io_timeout);
}

void Store::begin_epoch(const Opened& opened) {
  const std::uint64_t number = opened.verdict.next_epoch;
  const std::uint64_t base_record = log_->position().record;
  epoch_ = {number, random_number()};
  {
    // Were this to die with its stamp on one disk alone, the next writer must still count past it.
    const Metadata::Lock state = lock();
    pool_->set_next_disk(state->settings.volume().next_disk);
    pool_->set_last_commit(
        epoch_history_of(state->working_copy.database(), base_record).last_commit());
    if (opened.verdict.accepts_damage) state->working_copy.accept_rows();
    state->working_copy.claim_epoch(number);
    state->working_copy.save();
  }
  // If this fails, the labels still have it.
  std::ignore = Failure::of([&] { directory_.keep_key_slot(*pool_); });
  pool_->begin_epoch(epoch_);
  log_->begin_epoch(epoch_, meta::kSchemaVersion);

  const Metadata::Lock state = lock();
  meta::Database& database = state->working_copy.database();
  state->working_copy.start_recording();
  state->settings.put(meta::EpochRow{number, epoch_.id, state->settings.volume().next_segment,
                                     opened.verdict.saw_whole_log, base_record});
  state->settings.put(directory_.as_home());
  for (const backend::DiskStatus& disk : pool_->disks()) {
    const std::uint32_t id = number_of(disk.member.id);
    state->settings.put(to_row(disk.member));
    if (state->settings.log_from_epoch(id) == 0) {
      state->settings.set_log_from_epoch(id, oldest_log_epoch(*state));
    }
  }
  for (const backend::DiskId disk : opened.disks_to_forget) {
    forget_deletions(database, disk, number);
  }

  const std::vector<meta::EpochRow> epochs = state->settings.epochs();
  for (std::size_t i = 1; i < epochs.size(); ++i) {
    if (!epochs[i].saw_whole_log) open_epochs_.insert(epochs[i - 1].id);
  }
  admit_by(*pool_, epoch_history_of(database), opened.kept_out);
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

std::size_t Store::unavailable_disks() const {
  return std::ranges::count_if(
      pool_->disks(), [](const backend::DiskStatus& disk) { return !is_readable(disk.state); });
}

std::uint64_t Store::oldest_log_epoch(const State& state) const {
  const std::vector<backend::Segment> live = log_->segments();
  for (const meta::EpochRow& epoch : state.settings.epochs()) {
    const auto is_its = [&](const backend::Segment& one) { return one.id.epoch_id == epoch.id; };
    if (std::ranges::any_of(live, is_its)) return epoch.number;
  }
  return epoch_.number;
}

bool Store::is_in_minority() const { return 2 * unavailable_disks() > pool_->disks().size(); }

// A segment has at most one shard on each disk.
bool Store::may_lack_data() {
  const std::vector<backend::DiskStatus> disks = pool_->disks();
  const Metadata::Lock state = lock();
  const std::size_t troubled = std::ranges::count_if(disks, [&](const backend::DiskStatus& disk) {
    const std::uint32_t id = number_of(disk.member.id);
    return is_readable(disk.state) ? state->segments.faulty_shards_on(id) > 0
                                   : state->segments.any_on_disk(id);
  });
  return troubled > 0 &&
         std::ranges::any_of(state->settings.layouts_in_use(), [&](std::uint32_t id) {
           return troubled >= state->layouts.at(id)->layout().distance();
         });
}

void Store::note_disks() {
  const std::vector<backend::DiskStatus> disks = pool_->disks();
  const Metadata::Lock state = lock();
  for (const backend::DiskStatus& disk : disks)
    state->settings.update_location(to_row(disk.member));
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
  // The next mount reads every record since the checkpoint.
  if (log_->record_bytes() > 8 * kMiB || log_->needs_repair()) committer_->checkpoint_if_possible();
  const auto save = [this] {
    const Metadata::Lock state = lock();
    state->working_copy.set_closed(true);
    if (state->working_copy.has_no_space()) directory_.drop_ballast_if_short();
    // If this fails, the next opening replays the log as it would after a crash.
    state->working_copy.save_if_possible();
  };
  save();
  // All that the user wrote is durable by now, whatever becomes of this.
  if (Failure::of([this] { stamp_as_closed(); })) return;
  save();
  const Metadata::Lock state = lock();
  may_seal_ = state->working_copy.is_saved() && !state->working_copy.has_changes() &&
              state->working_copy.rows_are_intact();
}

// The stamps tell the disks from a backup that was made while they were mounted. And the record
// shows a disk that is away that the one before it was acknowledged.
void Store::stamp_as_closed() {
  expect_writable();
  pool_->relabel();
  note_disks();
  meta::HomeRow home = directory_.as_home();
  home.is_closed = true;
  lock()->settings.put(home);
  committer_->commit();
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
  if (is_rescue_) return "it was made by `mendfs recover --read-only`";
  return doubt_.empty() ? "it was mounted with `-o ro`; mount it without, or with `-o remount,rw`"
                        : doubt_;
}

void Store::expect_writable() const {
  if (is_writable() || (options_.dry_run && doubt_.empty())) return;
  throw Error(EROFS, "the volume is read-only: " + read_only_reason());
}

void Store::begin_changes() const {
  if (options_.dry_run) throw Error(kDryRunOver, "the command was only rehearsed");
}

}  // namespace mendfs::fs
