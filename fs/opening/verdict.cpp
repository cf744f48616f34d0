#include "fs/opening/verdict.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "backend/base/text.h"
#include "fs/opening/succession.h"

namespace mendfs::fs {
namespace {

using backend::Standing;
using Kind = Doubt::Kind;

/// How many epoch numbers to skip: a missing disk may bear a stamp from an opening that crashed.
constexpr std::uint64_t kEpochLeap = 100;

class Judge {
 public:
  Judge(const Evidence& evidence, const Options& options)
      : evidence_(&evidence),
        options_(&options),
        database_(evidence.database ? &*evidence.database : nullptr),
        volume_(shell_quoted(evidence.home.path)) {}

  Verdict run() && {
    verdict_.follows = successor(*evidence_, options_->force && !options_->read_only);
    if (database_ == nullptr) verdict_.refusal = reason_not_to_recover();
    if (verdict_.refusal) return std::move(verdict_);
    verdict_.history =
        verdict_.follows ? &evidence_->candidates[*verdict_.follows] : &database_->timeline;
    verdict_.matches = match_disks(history(), *evidence_);

    if (evidence_->is_rescue) {
      match_read_only_copies();
    } else {
      match_members();
      examine_log();
      find_doubts();
      waive_doubts();
    }
    refuse_if_need_be();
    return std::move(verdict_);
  }

 private:
  [[nodiscard]] const Timeline& history() const { return *verdict_.history; }

  [[nodiscard]] std::size_t count(const auto& qualifies) const {
    return std::ranges::count_if(verdict_.matches, qualifies);
  }

  [[nodiscard]] bool had_path(const std::filesystem::path& path) const {
    return std::ranges::any_of(database_->timeline.members, [&](const backend::Member& member) {
      return member.is_owned && member.path == path;
    });
  }

  [[nodiscard]] bool has_damaged_rows() const {
    return database_ != nullptr && database_->is_damaged && !verdict_.follows;
  }

  [[nodiscard]] Failure reason_not_to_recover() const {
    if (evidence_->candidates.empty()) {
      return {EIO,
              "these disks hold no whole copy of the metadata; name more of the volume's disks"};
    }
    if (evidence_->is_rescue) return {};
    std::map<Uuid, std::string> paths;
    std::vector<std::string> apart;
    for (const FoundDisk& disk : evidence_->disks) {
      if (standing_in(evidence_->candidates.front(), disk) == Standing::kDiverged) {
        apart.push_back(disk.path);
      }
      if (!disk.facts.label) continue;
      const auto [twin, is_first] = paths.try_emplace(disk.facts.label->disk, disk.path);
      if (is_first) continue;
      return {EINVAL, fmt::format("{} and {} have the same label, so one is a clone; name only one "
                                  "of them, or add --read-only",
                                  twin->second, disk.path.native())};
    }
    if (verdict_.follows) return {};
    return {EINVAL,
            fmt::format("the pool was split, and each part was written on its own; {} holds "
                        "changes that the others lack. Choose one part: run this again with "
                        "only its disks. To look at each first, add --read-only",
                        fmt::join(apart, " with "))};
  }

  /// Reads every named disk, and no other. A disk that matches no member may have shards to adopt.
  void match_read_only_copies() {
    take_found_paths(verdict_.matches);
    std::uint32_t next_id = history().next_disk;
    for (const FoundDisk& disk : evidence_->disks) {
      if (std::ranges::count(verdict_.matches, &disk, &DiskMatch::disk) > 0) continue;
      verdict_.matches.push_back(
          {{.id = backend::DiskId{next_id++}, .path = disk.path, .slot = codec::kMaxShards},
           &disk});
    }
    for (DiskMatch& match : verdict_.matches) {
      match.member.is_owned = match.member.is_scan_only = match.disk != nullptr;
      match.standing = Standing::kInStep;
    }
    verdict_.doubts = {{Kind::kRescue, "it was made by `mendfs recover --read-only`",
                        "use it with `-o ro`, or recover without that into another directory"}};
  }

  void match_members() {
    for (DiskMatch& match : verdict_.matches) {
      if (match.disk == nullptr) continue;
      if (match.standing == Standing::kDiverged &&
          may_be_ahead(*evidence_, history(), *match.disk)) {
        match.standing = Standing::kAhead;
      }
      match.rejoins = match.disk->is_named &&
                      (match.is_in_step() ? !match.disk->facts.label : options_->rejoin);
      // A disk that is kept out does not change its member's path, unless there is no database.
      if (!match.is_present() && match.disk->path != match.member.path && match.disk->is_named &&
          database_ != nullptr) {
        match = {match.member};
      }
    }
    // Disks named at new paths may be a copy of the pool, whose other paths lead to the original.
    const bool is_in_place =
        count([](const DiskMatch& match) {
          return match.disk != nullptr && match.disk->path != match.member.path;
        }) == 0;
    for (DiskMatch& match : verdict_.matches) {
      if (match.disk != nullptr) {
        match.member.is_owned = true;
      } else if (database_ == nullptr) {
        match.member.is_owned &=
            is_in_place && !evidence_->unnamed_disks.contains(match.member.path);
      } else {
        match.member.is_owned &= !evidence_->is_copy &&
                                 (evidence_->is_at_home(history()) || had_path(match.member.path));
      }
    }
    take_found_paths(verdict_.matches);
  }

  void examine_log() {
    const backend::EpochHistory& epoch_history = history().epoch_history;
    const std::uint64_t claimed = database_ != nullptr ? database_->claimed_epoch : 0;
    const std::uint64_t own_epoch = std::max(epoch_history.last_epoch().number, claimed);
    std::uint64_t newest_epoch = own_epoch;
    for (const FoundDisk& disk : evidence_->disks) {
      if (disk.facts.label) newest_epoch = std::max(newest_epoch, disk.facts.label->epoch.number);
      for (const backend::Frame& frame : disk.facts.last_frames) {
        newest_epoch = std::max(newest_epoch, frame.epoch.number);
      }
    }
    bool has_later_stamp = false;
    for (const DiskMatch& match : verdict_.matches) {
      if (match.disk == nullptr) continue;
      const backend::Label label = match.disk->facts.label.value_or(backend::Label{});
      has_unknown_disks_ahead_ |=
          match.standing == Standing::kAhead && label.next_disk > history().next_disk;
      if (!match.is_in_step()) continue;
      has_later_stamp |= label.epoch.number > own_epoch;
      has_unknown_disks_ |= label.next_disk > history().next_disk;
      for (const backend::Frame& frame : match.disk->facts.last_frames) {
        // An epoch that crashed at once adds no records, but shows which record it began from.
        log_reaches_ =
            std::max(log_reaches_,
                     std::min(frame.position().record,
                              epoch_history.end_of(frame.epoch.id).value_or(frame.base_record)));
      }
    }
    // An opening that crashed at once may have replayed a record that only a missing disk has.
    const std::uint64_t slack = claimed > epoch_history.last_epoch().number ? 1 : 0;
    is_logged_ = !has_damaged_rows() && log_reaches_ + slack >= history().position.record;
    verdict_.was_closed = database_ != nullptr && !verdict_.follows && !database_->is_damaged &&
                          database_->was_closed && !has_later_stamp;
    const bool is_all_there = count(&DiskMatch::is_present) == verdict_.matches.size();
    verdict_.next_epoch = newest_epoch + (verdict_.was_closed || is_all_there ? 1 : kEpochLeap);

    // In a backup made while mounted, the last epoch seems to end earlier than it did.
    const bool is_original =
        database_ != nullptr && !database_->is_damaged &&
        (history().home.path.empty() ? is_all_there
                                     : history().home.fingerprint == evidence_->home.fingerprint);
    verdict_.saw_whole_log =
        verdict_.was_closed || history().home.is_closed || (is_original && is_logged_);
  }

  void doubt(Kind kind, std::string finding, std::string remedy, std::string cost = "") {
    verdict_.doubts.push_back({kind, std::move(finding), std::move(remedy), std::move(cost)});
  }

  void find_doubts() {
    const std::size_t voters = voters_in(history());
    const bool is_database_stale = doubt_disks_ahead(2 * count(&DiskMatch::is_present) > voters);
    const std::size_t present = count([&](const DiskMatch& match) {
      return match.is_present() || (is_database_stale && match.standing == Standing::kAhead);
    });
    // A disk that is leaving takes no new records.
    const std::size_t missing_writers = count([&](const DiskMatch& match) {
      return !match.is_present() && !match.member.is_scan_only && !match.member.is_leaving();
    });
    const bool has_writer = count([](const DiskMatch& match) {
                              return match.disk != nullptr && !match.member.is_leaving();
                            }) > 0;
    const bool has_kept_out =
        count([](const DiskMatch& match) { return match.disk != nullptr; }) > present;
    const std::string bring_back =
        database_ == nullptr ? "name more disks"
        : has_kept_out ? fmt::format("`mendfs status {}` says what to do with the others", volume_)
        : count([](const DiskMatch& match) { return !match.member.is_owned; }) > 0
            ? fmt::format("give it its disks with `mendfs disk add {} DISK...`", volume_)
            : "bring the disks back";

    if (present == 0) {
      verdict_.doubts.clear();
      doubt(Kind::kNoDisks,
            evidence_->is_copy && !has_kept_out
                ? fmt::format("it is a copy of {}, whose disks it leaves alone",
                              database_->timeline.home.path)
                : fmt::format("none of its {} disks is there{}", voters,
                              has_kept_out ? " as it left them" : ""),
            bring_back);
    } else if (database_ == nullptr && !has_writer) {
      doubt(Kind::kNoDisks,
            "each disk that was named is being replaced or removed, and takes no writes",
            bring_back);
    } else if (2 * present < voters) {
      doubt(Kind::kMinority,
            fmt::format("only {} of its {} disks are there{}", present, voters,
                        has_kept_out ? " as it left them" : ""),
            bring_back,
            "any changes that were made on the others stay out of this volume for good");
    } else if (!verdict_.was_closed && missing_writers >= (is_logged_ ? history().log_copies : 1)) {
      doubt(Kind::kChangesOnMissingDisks, "its latest changes may all be on the missing disks",
            bring_back, "any such changes stay out of this volume for good");
    }
    if (has_unknown_disks_ || (is_database_stale && has_unknown_disks_ahead_)) {
      doubt(Kind::kUnknownDisks, "it has gained disks that its database does not know",
            "run `mendfs recover` with them all",
            "whatever was written after they were added stays out of this volume");
    }
    const std::size_t restored = count([](const DiskMatch& match) {
      return match.rejoins && match.standing == Standing::kRestored;
    });
    if (restored > 0 && present - restored < history().data_shards) {
      doubt(Kind::kTooManyRestored,
            "too few of its disks are current to bring the restored ones up to date",
            "bring back the latest disks, or to go back to the backup, run `mendfs recover "
            "NEW_VOLUME DISK...`",
            "files that were written since the backup cannot be read, and later copies of those "
            "disks are kept out");
    }
    if (has_damaged_rows()) {
      // A missing disk may hold an intact copy, which accepting the damage would supersede.
      const bool has_no_copy = options_->database == DatabaseTrust::kRepair &&
                               2 * present >= voters && missing_writers < history().log_copies;
      doubt(Kind::kDamagedDatabase,
            "its database is damaged, and the disks that are there hold no whole copy", bring_back,
            has_no_copy ? "the damaged rows count as right, and files may read wrongly" : "");
    } else if (present > 0) {
      doubt_disks_behind();
    }
  }

  /// Disks that are ahead of the database are kept out if the others outvote them. Otherwise the
  /// database is out of date: they are used for reading only, and this returns true.
  bool doubt_disks_ahead(bool are_outvoted) {
    const auto is_ahead = [](const DiskMatch& match) {
      return match.standing == Standing::kAhead && !match.rejoins;
    };
    const auto is_of_own_epoch = [&](const DiskMatch& match) {
      return is_ahead(match) &&
             match.disk->facts.label->epoch == history().epoch_history.last_epoch();
    };
    if (count(is_ahead) == 0 || (are_outvoted && count(is_of_own_epoch) == 0)) return false;
    std::vector<std::string> paths;
    for (DiskMatch& match : verdict_.matches) {
      if (!is_ahead(match)) continue;
      match.member.is_scan_only = true;
      paths.push_back(match.disk->path);
    }
    doubt(
        Kind::kDisksAhead,
        fmt::format("{} {} written after its database, and too little of that history is available",
                    fmt::join(paths, ", "), paths.size() == 1 ? "was" : "were"),
        "to keep those changes, run `mendfs recover NEW_VOLUME DISK...` with all the disks that "
        "have them",
        "those changes are given up, and what they wrote is set aside");
    return true;
  }

  void doubt_disks_behind() {
    const bool was_later = database_ != nullptr && database_->is_damaged &&
                           database_->timeline.position.record > history().position.record;
    // Closing stamps the disks, so an older backup of them is already recognised by its labels.
    const bool is_lost_log = history().home.is_closed || log_reaches_ == 0;
    if (!was_later && (is_logged_ || is_lost_log)) return;
    const bool is_explained = std::ranges::any_of(verdict_.doubts, [](const Doubt& other) {
      return other.kind == Kind::kMinority || other.kind == Kind::kChangesOnMissingDisks;
    });
    verdict_.forgets_deletions = true;
    if (is_explained && !was_later) return;
    doubt(Kind::kDisksBehind,
          "the log on its disks ends before its database does, as in a backup made while mounted",
          "bring back the latest disks, or to go back to these, run `mendfs recover NEW_VOLUME "
          "DISK...`",
          was_later ? "the changes that only the damaged database has are given up"
                    : "files that were written since cannot be read, and what was deleted since is "
                      "set aside");
  }

  void waive_doubts() {
    const auto is_waivable = [](const Doubt& one) { return !one.cost.empty(); };
    if (options_->read_only) return;
    if (options_->force && std::ranges::all_of(verdict_.doubts, is_waivable)) {
      verdict_.waived = std::exchange(verdict_.doubts, {});
    }
    verdict_.is_writable = verdict_.doubts.empty();
    for (const Doubt& waived : verdict_.waived) {
      verdict_.saw_whole_log &= waived.kind == Kind::kMinority && verdict_.was_closed;
      verdict_.accepts_damage |= waived.kind == Kind::kDamagedDatabase;
      verdict_.forgets_deletions |=
          waived.kind != Kind::kMinority && waived.kind != Kind::kChangesOnMissingDisks;
    }
    for (DiskMatch& match : verdict_.matches) {
      if (verdict_.is_writable) match.rejoins |= std::exchange(match.member.is_scan_only, false);
    }
  }

  void refuse_if_need_be() {
    const DatabaseTrust trust = options_->database;
    if (has_damaged_rows() && trust != DatabaseTrust::kRepair &&
        !(options_->read_only && options_->force)) {
      verdict_.refusal = {
          EIO, fmt::format("its database is damaged, and the disks that are there hold no whole "
                           "copy; bring back the missing disks. If there are none, `mendfs "
                           "fsck --repair {}` says what can be done, and `mount -o ro,force` shows "
                           "the files, though they may read wrongly",
                           volume_)};
    } else if (!options_->read_only && !verdict_.is_writable &&
               (evidence_->is_rescue || trust == DatabaseTrust::kAbsent)) {
      verdict_.refusal = {
          EROFS, evidence_->is_rescue
                     ? "the volume is read-only: " + explain(verdict_.doubts, "")
                     : fmt::format("cannot recover safely: {}. To look first, add --read-only",
                                   explain(verdict_.doubts, "add --force"))};
    }
  }

  const Evidence* evidence_;
  const Options* options_;
  const Evidence::Database* database_;
  std::string volume_;
  Verdict verdict_;
  /// The last record of the history that is on a disk in step.
  std::uint64_t log_reaches_ = 0;
  bool is_logged_ = false;
  /// Set if a label counts more disks than the history has: on a disk in step, or on one ahead.
  bool has_unknown_disks_ = false;
  bool has_unknown_disks_ahead_ = false;
};

}  // namespace

Verdict judge(const Evidence& evidence, const Options& options) {
  return Judge(evidence, options).run();
}

std::string explain(const std::vector<Doubt>& doubts, std::string_view how_to_force) {
  std::vector<std::string> findings;
  std::vector<std::string> costs;
  for (const Doubt& doubt : doubts) {
    findings.push_back(fmt::format("{}; {}", doubt.finding, doubt.remedy));
    costs.push_back(doubt.cost);
  }
  std::string text = fmt::format("{}", fmt::join(findings, ". Also, "));
  if (std::ranges::any_of(costs, &std::string::empty)) return text;
  return fmt::format("{}. Or {}, and then {}", text, how_to_force, fmt::join(costs, "; and "));
}

}  // namespace mendfs::fs
