#include "fs/admin/checker.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "fs/admin/check_metadata.h"
#include "fs/opening/advice.h"
#include "fs/state/adoption.h"
#include "fs/state/wall_clock.h"
#include "meta/audit.h"

namespace mendfs::fs {
namespace {

using backend::DiskStatus;
using backend::Findings;
using backend::Segment;
using backend::ShardState;

bool has(const std::vector<Fault>& faults, FaultKind kind) {
  return std::ranges::count(faults, kind, &Fault::kind) > 0;
}

/// Reports the faults that are `left`, and reports as repaired those in `before` that are gone.
void add_outcome(CheckReport& report, std::vector<Fault> before, const std::vector<Fault>& left) {
  for (Fault& fault : before) {
    fault.repaired = std::ranges::count(left, fault.message, &Fault::message) == 0;
    if (fault.repaired) report.add(std::move(fault));
  }
  for (const Fault& fault : left) report.add(fault);
}

class Checker {
 public:
  Checker(Volume& volume, CheckOptions options, const Progress& progress)
      : volume_(volume), options_(options), progress_(&progress) {}

  CheckReport run() && {
    if (options_.repair) volume_.access.begin_changes();
    if (options_.repair && !volume_.access.is_writable()) {
      options_.repair = false;
      report_.notes.push_back("nothing was repaired, since the volume is read-only: " +
                              volume_.access.read_only_reason());
    }
    volume_.pool.probe();
    if (const Failure failure = Failure::of([&] { volume_.committer.flush(); })) {
      report_.add({FaultKind::kLog, failure.message});
    }
    const std::vector<Fault> disks_before = check_disks();

    check_metadata();
    try {
      check_segments();
    } catch (const meta::DatabaseError& error) {
      report_.add({FaultKind::kMetadata,
                   fmt::format("the shards could not all be checked: {}", error.what())});
      return std::move(report_);
    }
    if (const Failure failure = options_.repair ? Failure::of([&] { tidy_up(); }) : Failure{}) {
      report_.add({FaultKind::kLog, "the repairs could not be finished: " + failure.message});
    }
    add_outcome(report_, disks_before, check_disks());
    std::ranges::move(advice_on_kept_out(volume_.directory.path(), volume_.pool.disks()),
                      std::back_inserter(report_.notes));
    note_set_aside();
    name_damaged_files();
    return std::move(report_);
  }

 private:
  void note_failure(const Failure& failure) {
    if (failure && std::ranges::count(report_.notes, failure.message) == 0) {
      report_.notes.push_back(failure.message);
    }
  }

  std::vector<Fault> check_disks() {
    std::vector<Fault> faults;
    const std::vector<DiskStatus> disks = volume_.pool.disks();

    const std::size_t present = std::ranges::count_if(disks, is_readable_disk);
    const bool lacks_disks =
        std::ranges::any_of(volume_.metadata.wanted_codes(),
                            [&](const Code& code) { return present < code->layout().n(); });
    for (const DiskStatus& disk : disks) {
      if (is_readable(disk.state)) continue;
      const std::string state =
          fmt::format("disk {} is {}", disk.member.path.native(), name_of(disk.state));
      if (lacks_disks || volume_.metadata.lock()->segments.any_on_disk(number_of(disk.member.id))) {
        faults.push_back({FaultKind::kDisk, state + ": " + disk.reason});
      } else {
        note_failure({ENODEV, state + ", and nothing depends on it any more"});
      }
    }
    return faults;
  }

  static bool is_readable_disk(const DiskStatus& disk) { return is_readable(disk.state); }

  std::vector<Fault> metadata_faults() {
    std::vector<Fault> faults =
        options_.database ? check_database(volume_).faults : std::vector<Fault>();
    std::ranges::move(check_labels_and_log(volume_), std::back_inserter(faults));
    return faults;
  }

  void check_metadata() {
    const std::vector<Fault> found = metadata_faults();
    if (!options_.repair || found.empty()) return add_outcome(report_, {}, found);
    repair_labels(volume_.pool);
    // A database in doubt must not become the checkpoint.
    if (has(found, FaultKind::kLog) && !has(found, FaultKind::kMetadata)) {
      note_failure(Failure::of([&] { volume_.committer.checkpoint(); }));
    }
    add_outcome(report_, found, metadata_faults());
  }

  void check_segments() {
    constexpr std::size_t kPage = 256;
    std::uint64_t end = 0;
    {
      const Metadata::Lock state = volume_.metadata.lock();
      report_.inodes = state->tree.inode_count();
      total_bytes_ = state->segments.total_blocks() * backend::kBlockBytes;
      // Stop at the current last segment, or a busy writer could keep the check going for ever.
      end = state->settings.volume().next_segment;
    }
    for (std::uint64_t last = 0; last < end;) {
      const std::vector<std::uint64_t> numbers =
          volume_.metadata.lock()->segments.page(last, kPage);
      for (const std::uint64_t number : numbers) check_segment(number);
      last = numbers.size() == kPage ? numbers.back() : end;
    }
  }

  void report_progress() const {
    if (!(*progress_)(std::min(done_bytes_, total_bytes_), total_bytes_)) {
      throw Error(ECANCELED, "interrupted; run it again to start over");
    }
  }

  /// Empty if the segment is gone, or was dropped while it was being read.
  std::optional<std::pair<Segment, Findings>> verify(std::uint64_t number, bool counts) {
    const MaintenanceLock maintenance = volume_.relocator.lock();
    std::optional<Segment> segment = volume_.metadata.find_segment(number);
    if (!segment) return std::nullopt;
    backend::Verifier verifier(volume_.pool, *segment);
    while (!verifier.is_done()) {
      const std::uint64_t first = verifier.next_row();
      const std::uint64_t bytes = verifier.step();
      if (counts) {
        report_.bytes_verified += bytes;
        done_bytes_ +=
            (verifier.next_row() - first) * segment->shards.size() * backend::kBlockBytes;
      }
      report_progress();
    }
    Findings findings = verifier.finish();
    if (!volume_.metadata.find_segment(number)) return std::nullopt;
    if (std::ranges::any_of(findings.faults, &backend::ShardFault::is_denied)) {
      note_failure(
          {EACCES,
           "some files on the disks may not be opened, as after a restore by another user; give "
           "every mendfs.* file back to the volume's owner with `chown -R`, and check again"});
    }
    if (options_.repair) record_findings(volume_.metadata, volume_.pool, *segment, findings, true);
    return std::pair(std::move(*segment), std::move(findings));
  }

  /// The shards on available disks that are not intact, according to `findings` or the catalogue.
  [[nodiscard]] std::map<std::size_t, Fault> shard_faults(const Segment& segment,
                                                          const Findings& findings) const {
    std::map<std::size_t, Fault> faults;
    const auto add = [&](const backend::ShardFault& fault) {
      faults.try_emplace(fault.shard, Fault{FaultKind::kShard, describe(volume_, segment, fault)});
    };
    std::ranges::for_each(findings.faults, add);
    for (const std::size_t i :
         codec::indices_of(segment.available(volume_.pool, ShardState::kWrong))) {
      if (segment.shards[i].state != ShardState::kIntact) add({i, segment.shards[i].state});
    }
    return faults;
  }

  bool is_salvaged(std::uint64_t number) {
    const Progress same_progress = [&](std::uint64_t, std::uint64_t) {
      return (*progress_)(done_bytes_, total_bytes_);
    };
    bool is_gone = false;
    note_failure(Failure::of([&] { is_gone = volume_.salvager.salvage(number, same_progress); }));
    return is_gone;
  }

  void check_segment(std::uint64_t number) {
    auto verified = verify(number, true);
    const bool may_adopt = options_.repair || !volume_.access.is_writable();
    if (verified && verified->second.is_beyond_repair() && may_adopt) {
      volume_.metadata.lock()->catalogue.note_faults(verified->first, verified->second.faults);
      if (adopt_shards(volume_.metadata, volume_.pool, volume_.access, number)) {
        verified = verify(number, false);
      }
    }
    if (!verified) return;
    ++report_.segments;
    std::map<std::size_t, Fault> before = shard_faults(verified->first, verified->second);

    if (options_.repair) {
      const std::optional<Segment> now = volume_.metadata.find_segment(number);
      if (now && !RepairPlanner(volume_.metadata, volume_.pool, {}).assess(*now).moves.empty()) {
        const Failure failure = volume_.repairer.repair(
            {&number, 1}, {},
            [&](std::uint64_t, std::uint64_t) { return (*progress_)(done_bytes_, total_bytes_); });
        verified = verify(number, false);
        if (!verified) return;
        if (!verified->second.is_beyond_repair()) note_failure(failure);
      }
      volume_.metadata.lock()->segments.set_scrubbed(number, wall_clock().seconds);
      if (verified->second.is_beyond_repair() && is_salvaged(number)) {
        before.merge(shard_faults(verified->first, verified->second));
        for (auto& [shard, fault] : before) {
          fault.repaired = true;
          report_.add(std::move(fault));
        }
        return;
      }
    }

    const auto& [segment, findings] = *verified;
    const std::map<std::size_t, Fault> left = shard_faults(segment, findings);
    before.insert(left.begin(), left.end());
    for (auto& [shard, fault] : before) {
      fault.repaired =
          !left.contains(shard) && is_readable(volume_.pool.state_of(segment.shards[shard].disk));
      report_.add(std::move(fault));
    }
    report_unrepairable(segment, findings);
  }

  void report_unrepairable(const Segment& segment, const Findings& findings) {
    const std::uint64_t number = segment.id.number;
    if (findings.interrupted) {
      report_.add({FaultKind::kShard,
                   fmt::format("segment {} could not be read in full; run this again", number)});
    }
    for (const std::size_t shard : findings.doubted_digests) {
      report_.add({FaultKind::kParity,
                   fmt::format("shard {} of segment {} does not match its digest", shard, number)});
    }
    for (const backend::Rows& rows : findings.mismatches) {
      report_.add({FaultKind::kParity, fmt::format("rows {} to {} of segment {} fail a parity "
                                                   "equation, and no checksum or digest says why",
                                                   rows.first, rows.end() - 1, number)});
    }
    for (const std::vector<backend::Loss>& losses :
         {findings.losses, doubted_rows(segment, findings)}) {
      // Extents that make no sense have been reported with the database.
      std::ignore = Failure::of([&] {
        for (const auto& [inode, damage] : damage_from(volume_.metadata, segment, losses)) {
          damage_[inode].add(damage);
        }
      });
    }
  }

  void tidy_up() {
    note_log_scrubbed(volume_.metadata);
    volume_.retirer.retire_empty_disks();
    volume_.committer.flush();
    const MaintenanceLock maintenance = volume_.relocator.lock();
    volume_.deleter.finish(maintenance);
    for (const DiskStatus& disk : volume_.pool.disks()) {
      if (disk.state == backend::DiskState::kOnline) {
        volume_.sweeper.sweep_disk(maintenance, disk.member.id);
      }
    }
  }

  void note_set_aside() {
    const MaintenanceLock maintenance = volume_.relocator.lock();
    for (const DiskStatus& disk : volume_.pool.disks()) {
      if (!is_readable(disk.state) || disk.member.is_scan_only) continue;
      note_failure(Failure::of([&] {
        for (const Orphan& orphan : volume_.orphans.on_disk(disk.member.id)) {
          if (orphan.is_kept()) report_.set_aside += {1, orphan.info.size};
        }
      }));
    }
    if (report_.set_aside.files > 0) {
      report_.notes.push_back(advice_on_set_aside(volume_.directory.path(), report_.set_aside));
    }
  }

  void name_damaged_files() {
    for (const auto& [inode, range] : volume_.metadata.lock()->logged.damaged()) {
      damage_[inode].add({{range}, range.size()});
    }
    for (auto& [inode, damage] : damage_) {
      report_.damaged_files.push_back(
          {inode, volume_.metadata.lock()->tree.paths_of(inode), std::move(damage)});
    }
    std::ranges::sort(report_.damaged_files, {}, &DamagedFile::paths);
  }

  Volume& volume_;
  CheckOptions options_;
  const Progress* progress_;
  CheckReport report_;
  Damage damage_;
  std::uint64_t done_bytes_ = 0;
  std::uint64_t total_bytes_ = 0;
};

}  // namespace

CheckReport check_volume(Volume& volume, CheckOptions options, const Progress& progress) {
  return Checker(volume, options, progress).run();
}

CheckReport repair_closed_volume(const VolumeDirectory& directory, Options options,
                                 const Progress& progress) {
  // Opening for writing repairs the labels and the log as a side effect, so check read-only first.
  std::vector<Fault> before;
  options.database = DatabaseTrust::kRepair;
  {
    Options read_only_options = options;
    read_only_options.read_only = true;
    read_only_options.database = DatabaseTrust::kAsIs;
    Volume volume(directory, read_only_options);
    const DatabaseCheck database = check_database(volume);
    if (database.has_logged_copy && has(database.faults, FaultKind::kMetadata)) {
      options.database = DatabaseTrust::kRebuild;
    }
    before = database.faults;
    std::ranges::move(check_labels_and_log(volume), std::back_inserter(before));
  }

  Volume volume(directory, options);
  if (volume.access.is_writable() && has(before, FaultKind::kMetadata)) {
    meta::repair(volume.metadata.lock()->working_copy.database());
  }
  CheckReport report = check_volume(volume, {.database = true, .repair = true}, progress);
  std::erase_if(before, [&](const Fault& fault) {
    return std::ranges::count(report.faults, fault.message, &Fault::message) > 0;
  });
  add_outcome(report, before, {});
  volume.close();
  return report;
}

}  // namespace mendfs::fs
