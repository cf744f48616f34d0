#include "fs/tasks/deleter.h"

#include <set>

#include "fs/state/disks.h"

namespace mendfs::fs {

using DeletionRows = std::vector<meta::Deletion>;

/// A shard's old copy is not deleted until its new copy is intact and available.
bool Deleter::is_due(const meta::Deletion& row) const {
  const Metadata::Lock state = metadata_.lock();
  if (!state->deletions.has(row)) return false;
  const std::optional<backend::Segment> segment = state->catalogue.find(row.segment);
  if (!segment) return !state->extents.any_in_segment(row.segment);
  return segment->id.epoch_id != row.epoch_id ||
         (row.position < segment->shards.size() &&
          number_of(segment->shards[row.position].disk) != row.disk &&
          segment->available(pool_, backend::ShardState::kIntact)[row.position]);
}

backend::Job Deleter::start_deleting(backend::DiskId disk, const DeletionRows& rows) const {
  std::map<std::string, std::uint64_t> files;
  for (const meta::Deletion& row : rows) {
    const backend::ShardName name{{backend::SegmentKind::kData, row.epoch_id, row.segment},
                                  row.position};
    files[name.path()] = access_.deletable_bytes(row.epoch_id, row.bytes);
  }
  return pool_.submit(disk, backend::IoClass::kBackground, [files](backend::Disk& on) {
    std::set<std::string> folders;
    for (const auto& [path, most_bytes] : files) {
      on.remove(path, most_bytes);
      folders.insert(path.substr(0, path.rfind('/')));
    }
    on.sync_removals(folders);
  });
}

bool Deleter::delete_batch() {
  constexpr std::size_t kRowsAtOnce = 64;
  if (may_lack_data(metadata_, pool_)) return false;
  const auto is_waiting = [&](const meta::Deletion& row) { return !is_due(row); };
  std::map<backend::DiskId, DeletionRows> due;
  bool has_more = false;
  for (const backend::DiskStatus& disk : pool_.disks()) {
    if (disk.state != backend::DiskState::kOnline && !disk.is_too_full) continue;
    const backend::DiskId id = disk.member.id;
    meta::Deletion& cursor = cursors_.try_emplace(id, meta::Deletion{number_of(id)}).first->second;
    DeletionRows rows = metadata_.lock()->deletions.page(cursor, kRowsAtOnce);
    has_more |= rows.size() == kRowsAtOnce;
    if (!rows.empty()) cursor = rows.back();
    std::erase_if(rows, is_waiting);
    if (!rows.empty()) due[id] = std::move(rows);
  }
  if (!has_more) cursors_.clear();
  if (due.empty()) return has_more;

  // A row permits a deletion only once the row is durable.
  committer_.commit();
  // The disks were restored from a backup. The next checkpoint drops these rows: see Checkpointer.
  if (log_.check_for_rollback()) return false;
  std::map<backend::DiskId, backend::Job> jobs;
  for (auto& [disk, rows] : due) {
    // A write that was given up on may yet create one of these files.
    pool_.drain_writes(disk);
    std::erase_if(rows, is_waiting);
    jobs[disk] = start_deleting(disk, rows);
  }
  for (const auto& [disk, job] : jobs) {
    if (const Failure failure = job.wait()) {
      failure_ = failure;
      continue;
    }
    const Metadata::Lock state = metadata_.lock();
    for (const meta::Deletion& row : due[disk]) {
      state->deletions.erase(row.disk, row.segment, row.position);
    }
  }
  return has_more;
}

void Deleter::finish(const MaintenanceLock& /*held*/, std::size_t most_batches) {
  cursors_.clear();
  while (most_batches-- > 0 && delete_batch()) continue;
}

Outcome Deleter::step(const Step& /*step*/) {
  const MaintenanceLock held = relocator_.lock();
  if (inventory_.is_complete(held) && delete_batch()) return Outcome::worked();
  std::exchange(failure_, {}).throw_if_failed();
  return Outcome::idle(kFilesChanged | kFaultsChanged | kDisksChanged);
}

}  // namespace mendfs::fs
