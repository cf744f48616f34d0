#include "fs/opening/opening.h"

#include <fmt/core.h>

#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "fs/opening/gather.h"
#include "fs/opening/rejoin.h"
#include "fs/opening/replay.h"

namespace mendfs::fs {
namespace {

using backend::Standing;

/// Ignores the key slots of disks that are kept out.
std::optional<backend::KeySlot> key_slot_of(const VolumeDirectory& directory,
                                            const Options& options, const Gathered& found,
                                            const Verdict& verdict) {
  if (found.evidence.is_rescue) return found.key.slot;
  std::vector<backend::KeySlot> slots;
  for (const DiskMatch& match : verdict.matches) {
    if (!match.is_in_step()) continue;
    const std::optional<backend::Label>& label = match.disk->facts.label;
    if (label && label->key_slot) slots.push_back(*label->key_slot);
  }
  // The VOLUME directory's slot counts only if the chosen history continues its database's.
  const auto& database = found.evidence.database;
  const auto at_home = directory.key_slot_of(found.key.identity.volume);
  if (at_home && database &&
      verdict.history->epoch_history.includes(database->timeline.epoch_history)) {
    slots.push_back(*at_home);
  }
  return present_slot(found.key, options, slots);
}

void add_disks(Opened& opened, const Verdict& verdict, const DiskScanner& scanner, bool writes) {
  Judgements judged;
  for (const DiskMatch& match : verdict.matches) {
    backend::Member member = match.member;
    member.is_scan_only |= match.rejoins && !writes;
    opened.pool->add(member);
    // The scanner found this disk failed, so do not wait for it to time out again.
    if (const auto seen = scanner.at(member.path);
        seen && seen->state == backend::DiskState::kFailed) {
      const auto fail = [why = seen->reason](backend::Disk& disk) { disk.fail(why); };
      std::ignore = opened.pool->submit(member.id, backend::IoClass::kBackground, fail).wait();
    }
    if (match.disk == nullptr || !match.disk->facts.label) continue;
    judged[member.uuid] = {*match.disk->facts.label, match.standing};
    if (!match.is_present()) opened.kept_out[member.uuid] = judged[member.uuid];
  }
  admit_by(*opened.pool, verdict.history->epoch_history, std::move(judged));
  opened.pool->probe();
}

std::unique_ptr<ScratchDatabase> copy_of_database(const VolumeDirectory& directory) {
  auto copy = std::make_unique<ScratchDatabase>(directory, "stand-in");
  meta::WorkingCopy::export_image(directory.database(), copy->path(),
                                  meta::WorkingCopy::Schema::kAsFound);
  return copy;
}

std::shared_ptr<meta::PageSums> page_sums_of(const std::filesystem::path& file) {
  meta::WorkingCopy copy(file, meta::WorkingCopy::Schema::kAsFound);
  return std::make_shared<meta::PageSums>(copy.database());
}

/// Brings the database up to `source`. Unless it `writes`, it does so in a copy, and returns that.
/// `sums` are kept as those of the VOLUME directory's database.
std::unique_ptr<ScratchDatabase> follow(const VolumeDirectory& directory, Gathered::Source source,
                                        bool writes, std::shared_ptr<meta::PageSums>& sums) {
  if (source.restored) {
    if (!writes) return std::move(source.restored);
    directory.install_database(source.restored->path());
    sums = page_sums_of(directory.database());
    directory.keep_page_sums(sums);
    logging::info("the database was rebuilt from the disks");
    return nullptr;
  }
  std::unique_ptr<ScratchDatabase> scratch_copy = writes ? nullptr : copy_of_database(directory);
  meta::WorkingCopy copy(scratch_copy ? scratch_copy->path() : directory.database(),
                         meta::WorkingCopy::Schema::kAsFound, writes ? sums : nullptr);
  replay(source.log, copy, meta::OnConflict::kThrow);
  copy.save();
  return scratch_copy;
}

}  // namespace

void admit_by(backend::Pool& pool, backend::EpochHistory epoch_history, Judgements judged) {
  pool.set_admission_test([identity = pool.identity(), epoch_history = std::move(epoch_history),
                           judged = std::move(judged)](const backend::Member& member,
                                                       const backend::Label& label,
                                                       backend::Directory& disk) {
    if (!member.is_owned) return Standing::kNotOwned;
    const auto known = judged.find(member.uuid);
    if (known != judged.end() && known->second.first == label) return known->second.second;
    return standing_of(disk, label, identity, epoch_history, member.stamp);
  });
}

Opened open_volume(const VolumeDirectory& directory, const Options& options) {
  // The ballast holds no data, and exists to let a volume open on a full file system.
  if (!options.read_only) directory.drop_ballast_if_short();
  Gathered found = gather(directory, options);
  Verdict verdict = judge(found.evidence, options);
  verdict.refusal.throw_if_failed();
  const bool writes = verdict.is_writable && !options.dry_run;

  Opened opened{.position = verdict.history->position,
                .log_copies = verdict.history->log_copies,
                .ends = std::move(found.ends)};
  opened.pool = std::make_unique<backend::Pool>(found.key.identity, options.open_directory,
                                                options.io_timeout);
  backend::Pool& pool = *opened.pool;
  if (const auto slot = key_slot_of(directory, options, found, verdict)) pool.set_key_slot(*slot);
  add_disks(opened, verdict, *found.scanner, writes);
  const backend::History history = backend::History(pool).ending_at(opened.position);
  opened.live_log = history.live_segments(!verdict.was_closed);
  if (writes && !verdict.was_closed) opened.last_frame = history.last_frame();

  if (writes) {
    pool.lock_disks();
    for (const DiskMatch& match : verdict.matches) {
      if (match.rejoins) expect_no_writer(pool, options, match.member);
    }
    for (const Doubt& doubt : verdict.waived) {
      const std::string line = fmt::format("forced, although {}: {}", doubt.finding, doubt.cost);
      options.on_waiver ? options.on_waiver(line) : logging::warning(line);
    }
  }
  opened.page_sums = std::move(found.page_sums);
  if (writes && !verdict.accepts_damage) directory.keep_page_sums(opened.page_sums);
  if (verdict.follows) {
    opened.scratch_copy =
        follow(directory, std::move(found.sources[*verdict.follows]), writes, opened.page_sums);
  } else if (writes && verdict.accepts_damage) {
    opened.scratch_copy = copy_of_database(directory);
  }
  if (opened.scratch_copy) opened.page_sums = page_sums_of(opened.scratch_copy->path());
  for (const DiskMatch& match : verdict.matches) {
    if (writes && match.rejoins) reset_disk(pool, options, match.member, match.is_in_step());
    if (match.rejoins || verdict.forgets_deletions) {
      opened.disks_to_forget.push_back(match.member.id);
    }
  }

  verdict.history = nullptr;
  verdict.matches.clear();
  opened.verdict = std::move(verdict);
  return opened;
}

Error unusable_database(const VolumeDirectory& directory, const std::exception& cause) {
  if (dynamic_cast<const meta::NewerSchema*>(&cause) != nullptr) {
    return {ENOTSUP, fmt::format("cannot use {}: {}", directory.database().native(), cause.what())};
  }
  if (dynamic_cast<const meta::DatabaseFull*>(&cause) != nullptr) {
    return {
        ENOSPC,
        fmt::format("the file system that holds {} is full; free some space there, and try again",
                    directory.path().native())};
  }
  return {EIO,
          fmt::format("cannot use {}: {}. The disks hold a copy: delete or move that file, and "
                      "run `mendfs recover {} DISK...`",
                      directory.database().native(), cause.what(),
                      shell_quoted(directory.path().native()))};
}

}  // namespace mendfs::fs
