#include "fs/admin/check_metadata.h"

#include <fmt/core.h>

#include "fs/opening/opening.h"
#include "fs/opening/replay.h"
#include "meta/audit.h"

namespace mendfs::fs {

std::string describe(const Volume& volume, const backend::Segment& segment,
                     const backend::ShardFault& fault) {
  std::filesystem::path file = backend::ShardName{segment.id, fault.shard}.path();
  for (const backend::DiskStatus& disk : volume.pool.disks()) {
    if (disk.member.id == segment.shards[fault.shard].disk) file = disk.member.path / file;
  }
  const std::string what =
      segment.id.kind == backend::SegmentKind::kData
          ? fmt::format("shard {} of segment {}", fault.shard, segment.id.number)
          : "a copy of the metadata";
  return fmt::format("{} is {}: {}", what, name_of(fault), file.native());
}

DatabaseCheck check_database(Volume& volume) {
  const ScratchDatabase working(volume.directory, "working");
  const ScratchDatabase logged(volume.directory, "logged");
  DatabaseCheck check;
  const auto add = [&](const std::vector<std::string>& messages) {
    for (const std::string& message : messages) {
      check.faults.push_back({FaultKind::kMetadata, message});
    }
  };
  try {
    // Commits go on meanwhile, so the two copies are compared as of the database's last save.
    HeldLock no_checkpoint = volume.checkpointer.hold();
    volume.committer.pause().unlock();
    if (volume.metadata.lock()->working_copy.has_no_space()) throw meta::DatabaseFull("");
    backend::Position position = volume.log.position();
    std::exception_ptr unreadable;
    try {
      // Copying rebuilds the indexes, and so would hide damage to them.
      meta::Database original(volume.metadata.file(), meta::Database::Mode::kReadOnly);
      add(meta::audit_file(original));
      meta::WorkingCopy::export_image(volume.metadata.file(), working.path());
      const backend::Position saved = to_position(meta::WorkingCopy(working.path()).mark());
      if (saved.record > position.record) position = saved;
    } catch (const meta::DatabaseError&) {
      unreadable = std::current_exception();
    }
    check.has_logged_copy = restore_database(backend::History(volume.pool).ending_at(position),
                                             logged.path(), meta::WorkingCopy::Schema::kCurrent);
    no_checkpoint.unlock();
    // The log that `recover --read-only` built this database from may have been set aside.
    if (!check.has_logged_copy && !volume.access.is_rescue) {
      check.faults.push_back(
          {FaultKind::kLog, "the disks that are there hold no whole copy of the metadata"});
    }
    if (unreadable) std::rethrow_exception(unreadable);
    if (check.has_logged_copy) add(meta::differences(working.path(), logged.path()));
    meta::Database image(working.path(), meta::Database::Mode::kReadWrite);
    add(meta::audit(image));
  } catch (const meta::DatabaseFull& error) {
    throw unusable_database(volume.directory, error);
  } catch (const meta::DatabaseError& error) {
    add({fmt::format("the database cannot be read: {}", error.what())});
  }
  return check;
}

std::vector<Fault> check_labels_and_log(Volume& volume) {
  std::vector<Fault> faults;
  for (const backend::DiskStatus& disk : volume.pool.disks()) {
    if (!is_readable(disk.state)) continue;
    const auto count_intact = [](backend::Disk& on) { return on.check_label(false); };
    std::size_t intact = 0;
    std::ignore = Failure::of([&] {
      intact = volume.pool.ask(disk.member.id, backend::IoClass::kBackground, count_intact);
    });
    if (intact == backend::kLabelNames.size()) continue;
    faults.push_back(
        {FaultKind::kLabel, fmt::format("a copy of the label of disk {} is damaged or missing",
                                        disk.member.path.native())});
  }

  // A checkpoint would delete these segments under the reader.
  const HeldLock no_checkpoint = volume.checkpointer.hold();
  const std::size_t faults_before = faults.size();
  for (const backend::Segment& segment : volume.log.segments()) {
    backend::Verifier verifier(volume.pool, segment);
    while (!verifier.is_done()) verifier.step();
    const backend::Findings findings = verifier.finish();
    for (const backend::ShardFault& fault : findings.faults) {
      faults.push_back({FaultKind::kLog, describe(volume, segment, fault)});
    }
    if (findings.is_beyond_repair()) {
      faults.push_back(
          {FaultKind::kLog, "the copies of the metadata disagree, or all lack a part"});
    }
  }
  const std::size_t copies = volume.log.available_copies();
  if (faults.size() == faults_before && !volume.access.is_rescue &&
      copies < volume.log.copies_wanted()) {
    faults.push_back(
        {FaultKind::kLog,
         fmt::format("the disks that are there hold {} of the {} copies of the metadata", copies,
                     volume.log.copies_wanted())});
  }
  return faults;
}

}  // namespace mendfs::fs
