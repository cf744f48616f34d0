#include "fs/opening/gather.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "backend/runtime/runtime.h"
#include "fs/opening/identify.h"
#include "fs/opening/replay.h"
#include "meta/audit.h"

namespace mendfs::fs {
namespace {

using backend::History;
using backend::Member;
using Paths = std::vector<std::filesystem::path>;
using Schema = meta::WorkingCopy::Schema;

/// Each candidate may cost a rebuild of the whole database.
constexpr std::size_t kMostCandidates = 6;

class Gatherer {
 public:
  Gatherer(const VolumeDirectory& directory, const Options& options)
      : directory_(&directory), options_(&options), named_(options.named_disks) {}

  Gathered run() && {
    evidence_.home = directory_->as_home();
    if (options_->database == DatabaseTrust::kAbsent) {
      evidence_.is_rescue = options_->read_only;
      volume_ = volume_of(named_, *options_, directory_->key_label());
    } else {
      read_database();
    }
    result_.key = unlock(volume_, *options_, directory_->key_slot_of(volume_), [&] {
      DiskScanner keyless({volume_, nullptr}, *options_);
      scan_with(keyless);
      return keyless.key_slots();
    });
    result_.scanner = std::make_unique<DiskScanner>(result_.key.identity, *options_);
    scan_with(scanner());
    wait_for_late_disks();

    // A newer record may name another disk, which may hold a still newer record.
    do {
      if (!result_.key.slot && !scanner().key_slots().empty()) throw needs_key();
      evidence_.disks = scanner().examine();
      find_candidates();
    } while (look_for_newer_members());
    if (const std::optional<meta::HomeRow> original = original_in_log()) disown_disks(*original);
    note_epochs_that_wrote();
    if (!evidence_.database) look_for_unnamed_disks();
    result_.evidence = std::move(evidence_);
    return std::move(result_);
  }

 private:
  [[nodiscard]] DiskScanner& scanner() const { return *result_.scanner; }

  /// Null unless there is an intact database.
  [[nodiscard]] const Timeline* trusted() const {
    const auto& database = evidence_.database;
    return database && !database->is_damaged ? &database->timeline : nullptr;
  }

  void read_database() {
    const DatabaseTrust trust = options_->database;
    const bool needs_check = trust == DatabaseTrust::kVerify || trust == DatabaseTrust::kRepair;
    // The page sums say more than the clean marker, and either takes a pass over the file.
    const bool uses_sums =
        trust == DatabaseTrust::kVerify && meta::PageSums::exist_for(directory_->database());
    // Before SQLite opens the file, since closing any descriptor of it would drop SQLite's locks.
    const bool is_marked_clean =
        needs_check && !uses_sums && directory_->is_database_marked_clean();
    meta::WorkingCopy copy(directory_->database());
    volume_ = meta::Settings(copy.database()).volume().uuid;
    Evidence::Database database{timeline_of(copy), trust == DatabaseTrust::kRebuild,
                                copy.was_closed(), copy.claimed_epoch()};
    if (needs_check) {
      database.is_damaged = true;
      std::ignore =
          Failure::of([&] { database.is_damaged = !is_intact(copy, uses_sums, is_marked_clean); });
      if (database.is_damaged) logging::warning("the database has been damaged or edited");
    }
    if (const std::optional<Paths> disks = directory_->rescued_disks()) {
      evidence_.is_rescue = true;
      named_.insert(named_.end(), disks->begin(), disks->end());
    } else {
      evidence_.is_copy = directory_->is_copy_of(database.timeline.home, volume_);
    }
    if (!evidence_.is_copy && !evidence_.is_rescue) {
      std::ranges::copy_if(database.timeline.members, std::back_inserter(owned_),
                           &Member::is_owned);
    }
    evidence_.database = std::move(database);
  }

  /// Leaves the page sums in the result if the database is intact.
  bool is_intact(meta::WorkingCopy& copy, bool uses_sums, bool is_marked_clean) {
    using Match = meta::PageSums::Match;
    std::shared_ptr<meta::PageSums> sums;
    // A page that cannot be read does no harm if nothing uses it.
    std::ignore = Failure::of([&] { sums = std::make_shared<meta::PageSums>(copy.database()); });
    const Match match = sums ? sums->match() : Match::kDifferent;
    if (match == Match::kDifferent) {
      // The page that differs may belong to an index, which the rows' checksum does not cover.
      if (!copy.rows_are_intact() || !meta::audit_file(copy.database()).empty()) return false;
    } else if (!is_marked_clean && (!uses_sums || match != Match::kSame)) {
      if (!copy.rows_are_intact()) return false;
    }
    result_.page_sums = std::move(sums);
    return true;
  }

  void scan_with(DiskScanner& to) const {
    Paths owned;
    std::ranges::transform(owned_, std::back_inserter(owned), &Member::path);
    if (!named_.empty()) to.look_at(named_, true);
    to.look_at(owned, false);
  }

  void wait_for_late_disks() {
    constexpr std::chrono::milliseconds kProbeInterval(250);
    const auto is_late = [&](const Member& member) {
      return !member.is_leaving() &&
             scanner().at(member.path).value().state == backend::DiskState::kMissing;
    };
    const Clock::time_point end = Clock::now() + options_->disk_wait;
    for (bool has_waited = false; Clock::now() < end;) {
      const auto late = std::ranges::find_if(owned_, is_late);
      if (late == owned_.end()) return;
      if (!std::exchange(has_waited, true)) {
        logging::info("waiting for disk " + late->path.native());
        if (options_->on_wait) options_->on_wait(late->path);
      }
      sleep_for(kProbeInterval);
      scanner().pool().probe();
    }
  }

  [[nodiscard]] bool is_unknown(const backend::Frame& frame) const {
    const Timeline* const own = trusted();
    return own == nullptr || (frame.epoch.number >= own->epoch_history.last_epoch().number &&
                              !own->epoch_history.includes(frame));
  }

  void find_candidates() {
    evidence_.candidates.clear();
    result_.sources.clear();
    if (evidence_.database && std::ranges::any_of(evidence_.disks, is_unlabelled)) {
      meta::WorkingCopy copy(directory_->database());
      identify_unlabelled(copy, evidence_.database->timeline);
    }
    if (evidence_.is_rescue) {
      if (!evidence_.database) find_state_to_rescue();
      return;
    }
    const auto has_unknown_frames = [&](const FoundDisk& disk) {
      return std::ranges::any_of(disk.facts.last_frames,
                                 [&](const backend::Frame& frame) { return is_unknown(frame); });
    };
    if (std::ranges::none_of(evidence_.disks, has_unknown_frames)) return;

    History log(scanner().pool());
    while (!log.empty() && is_unknown(log.tip()) && evidence_.candidates.size() < kMostCandidates) {
      const backend::Epoch epoch = log.tip().epoch;
      const auto has_that_epoch = [&](const FoundDisk& disk) {
        return disk.facts.label && disk.facts.label->epoch == epoch;
      };
      if (add_candidate(log) && std::ranges::all_of(evidence_.disks, has_that_epoch)) return;
      log = log.without_epoch(epoch.id);
    }
  }

  void find_state_to_rescue() {
    scanner().look_aside();
    const History log(scanner().pool());
    backend::Stamp newest;
    for (const FoundDisk& disk : evidence_.disks) {
      const backend::Stamp stamp = disk.facts.label.value_or(backend::Label{}).stamp();
      if (newest.is_before(stamp)) newest = stamp;
    }
    std::vector<backend::DiskId> older;
    for (const backend::DiskStatus& disk : scanner().pool().disks()) {
      if (!disk.label || disk.label->stamp() != newest) older.push_back(disk.member.id);
    }
    result_.ends = log.ends(older);

    if (options_->state.empty()) {
      std::ignore = std::ranges::any_of(result_.ends, [&](const History::End& end) {
        return add_candidate(log.ending_at(end.position));
      });
    } else if (const std::optional<backend::Position> position = log.find(options_->state)) {
      add_candidate(log.ending_at(*position));
    } else {
      throw Error(EINVAL, fmt::format("these disks hold no state {}; leave out --at to list them",
                                      options_->state));
    }
  }

  /// False if the disks do not hold all of that history.
  bool add_candidate(const History& log) {
    if (trusted() != nullptr && log.contains(trusted()->position)) {
      try {
        meta::WorkingCopy copy(directory_->database(), Schema::kAsFound);
        replay(log, copy, meta::OnConflict::kThrow);
        add_candidate(copy, {log});
        return true;
      } catch (const meta::DatabaseFull&) {
        throw;
      } catch (const meta::NewerSchema&) {
        throw;
      } catch (const meta::DatabaseError& error) {
        logging::warning(fmt::format("the database cannot be brought forward: {}", error.what()));
      }
    }
    auto file = std::make_unique<ScratchDatabase>(
        *directory_, fmt::format("restored-{}", result_.sources.size()));
    if (!restore_database(log, file->path(), Schema::kAsFound)) return false;
    meta::WorkingCopy copy(file->path());
    add_candidate(copy, {log, std::move(file)});
    return true;
  }

  void add_candidate(meta::WorkingCopy& copy, Gathered::Source source) {
    Timeline timeline = timeline_of(copy);
    identify_unlabelled(copy, timeline);
    evidence_.candidates.push_back(std::move(timeline));
    result_.sources.push_back(std::move(source));
  }

  static bool is_unlabelled(const FoundDisk& disk) { return !disk.facts.label; }

  void identify_unlabelled(meta::WorkingCopy& copy, Timeline& timeline) const {
    for (const FoundDisk& disk : evidence_.disks) {
      if (!is_unlabelled(disk)) continue;
      const auto member = member_without_label(copy.database(), disk.path,
                                               scanner().sample(disk.path), disk.facts.last_frames);
      if (member) timeline.unlabelled[disk.path] = *member;
    }
  }

  /// Scans members that only a candidate knows, if its history was written through this VOLUME.
  bool look_for_newer_members() {
    if (owned_.empty()) return false;
    Paths paths;
    for (const Timeline& candidate : evidence_.candidates) {
      for (const Member& member : candidate.members) {
        const auto is_it = [&](const FoundDisk& disk) {
          return disk.facts.label && disk.facts.label->disk == member.uuid;
        };
        if (evidence_.is_at_home(candidate) && member.is_owned &&
            std::ranges::none_of(evidence_.disks, is_it)) {
          paths.push_back(member.path);
        }
      }
    }
    return !paths.empty() && scanner().look_at(paths, false);
  }

  /// A database of schema 2 does not record its VOLUME directory, but a newer log may.
  [[nodiscard]] std::optional<meta::HomeRow> original_in_log() const {
    if (!evidence_.database || !evidence_.database->timeline.home.path.empty()) return std::nullopt;
    for (const Timeline& candidate : evidence_.candidates) {
      if (directory_->is_copy_of(candidate.home, volume_)) return candidate.home;
    }
    return std::nullopt;
  }

  void disown_disks(const meta::HomeRow& original) {
    evidence_.is_copy = true;
    evidence_.database.value().timeline.home = original;
    owned_.clear();
    result_.sources.clear();
    result_.scanner = std::make_unique<DiskScanner>(result_.key.identity, *options_);
    scan_with(scanner());
    evidence_.disks = scanner().examine();
    find_candidates();
  }

  /// Tells a disk that was used elsewhere from one whose last opening crashed before writing.
  void note_epochs_that_wrote() {
    std::set<std::uint64_t> wrote;
    for (const FoundDisk& disk : evidence_.disks) {
      for (const backend::Frame& frame : disk.facts.last_frames) {
        if (frame.follows_announcement()) wrote.insert(frame.epoch.id);
      }
      if (disk.facts.label) wrote.insert(disk.facts.label->last_commit.epoch_id);
    }
    for (FoundDisk& disk : evidence_.disks) {
      if (is_unlabelled(disk)) continue;
      const std::uint64_t id = disk.facts.label->epoch.id;
      const auto knows = [&](const Timeline& history) { return history.epoch_history.knows(id); };
      const bool is_known_to_all = std::ranges::all_of(evidence_.candidates, knows) &&
                                   (!evidence_.database || knows(evidence_.database->timeline));
      disk.facts.epoch_has_written =
          !is_known_to_all && (wrote.contains(id) || scanner().holds_data_of(disk.path, id));
    }
  }

  void look_for_unnamed_disks() {
    if (evidence_.is_rescue) return;
    Paths paths;
    for (const Timeline& candidate : evidence_.candidates) {
      for (const Member& member : candidate.members) {
        if (std::ranges::count(named_, member.path) == 0) paths.push_back(member.path);
      }
    }
    DiskScanner other(result_.key.identity, *options_);
    // A directory that cannot be identified counts as a disk of the volume.
    std::ignore = Failure::of([&] { other.look_at(paths, false); });
    for (const backend::DiskStatus& disk : other.pool().disks()) {
      if (disk.state != backend::DiskState::kMissing) {
        evidence_.unnamed_disks.insert(disk.member.path);
      }
    }
  }

  const VolumeDirectory* directory_;
  const Options* options_;
  Uuid volume_{};
  Paths named_;
  /// The database's members that this VOLUME directory owns.
  std::vector<Member> owned_;
  Evidence evidence_;
  Gathered result_;
};

}  // namespace

Gathered gather(const VolumeDirectory& directory, const Options& options) {
  return Gatherer(directory, options).run();
}

}  // namespace mendfs::fs
