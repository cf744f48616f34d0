#include "fs/tasks/deleter.h"

#include <set>

namespace mendfs::fs {
namespace {

using DeletionRows = std::vector<meta::Deletion>;

/// A copy that has been superseded stays while its successor is not intact and at hand.
bool is_due(Store& store, const meta::Deletion& row) {
  const Metadata::Lock state = store.lock();
  if (!state->deletions.has(row)) return false;
  const std::optional<backend::Segment> segment = state->catalogue.find(row.segment);
  if (!segment) return !state->extents.any_in_segment(row.segment);
  return segment->id.epoch_id != row.epoch_id ||
         (row.position < segment->shards.size() &&
          number_of(segment->shards[row.position].disk) != row.disk &&
          segment->available(store.pool(), backend::ShardState::kIntact)[row.position]);
}

backend::Job start_deleting(Store& store, backend::DiskId disk, const DeletionRows& rows) {
  std::map<std::string, std::uint64_t> files;
  for (const meta::Deletion& row : rows) {
    const backend::ShardName name{{backend::SegmentKind::kData, row.epoch_id, row.segment},
                                  row.position};
    files[name.path()] = store.deletable_bytes(row.epoch_id, row.bytes);
  }
  return store.pool().submit(disk, backend::IoClass::kBackground, [files](backend::Disk& on) {
    std::set<std::string> folders;
    for (const auto& [path, most_bytes] : files) {
      on.remove(path, most_bytes);
      folders.insert(path.substr(0, path.rfind('/')));
    }
    on.sync_removals(folders);
  });
}

}  // namespace

bool Deleter::step() {
  constexpr std::size_t kRowsAtOnce = 64;
  if (store_->may_lack_data()) return false;
  const auto is_waiting = [&](const meta::Deletion& row) { return !is_due(*store_, row); };
  std::map<backend::DiskId, DeletionRows> due;
  bool has_more = false;
  for (const backend::DiskStatus& disk : store_->pool().disks()) {
    if (disk.state != backend::DiskState::kOnline && !disk.is_too_full) continue;
    const backend::DiskId id = disk.member.id;
    meta::Deletion& cursor = cursors_.try_emplace(id, meta::Deletion{number_of(id)}).first->second;
    DeletionRows rows = store_->lock()->deletions.page(cursor, kRowsAtOnce);
    has_more |= rows.size() == kRowsAtOnce;
    if (!rows.empty()) cursor = rows.back();
    std::erase_if(rows, is_waiting);
    if (!rows.empty()) due[id] = std::move(rows);
  }
  if (!has_more) cursors_.clear();
  if (due.empty()) return has_more;

  // A row is a title to delete only once it is durable.
  store_->committer().commit();
  // The next checkpoint then withdraws the rows.
  if (store_->log().falls_short()) return false;
  std::map<backend::DiskId, backend::Job> jobs;
  for (auto& [disk, rows] : due) {
    std::erase_if(rows, is_waiting);
    jobs[disk] = start_deleting(*store_, disk, rows);
  }
  for (const auto& [disk, job] : jobs) {
    if (job.wait()) continue;
    const Metadata::Lock state = store_->lock();
    for (const meta::Deletion& row : due[disk]) {
      state->deletions.erase(row.disk, row.segment, row.position);
    }
  }
  return has_more;
}

}  // namespace mendfs::fs
