#include "meta/settings.h"

namespace mendfs::meta {
namespace {

using Groups = std::vector<std::vector<std::size_t>>;

/// Each group is its size less one, and then its shards, a byte each.
Blob pack_groups(const Groups& groups) {
  Blob packed;
  for (const std::vector<std::size_t>& group : groups) {
    packed.push_back(static_cast<std::uint8_t>(group.size() - 1));
    for (const std::size_t shard : group) packed.push_back(static_cast<std::uint8_t>(shard));
  }
  return packed;
}

Groups unpack_groups(BlobView packed) {
  Groups groups;
  while (!packed.empty()) {
    const std::size_t size = packed.front() + 1U;
    if (packed.size() <= size) throw DatabaseError("a layout's groups are cut short");
    const BlobView shards = packed.subspan(1, size);
    groups.emplace_back(shards.begin(), shards.end());
    packed = packed.subspan(1 + size);
  }
  return groups;
}

}  // namespace

VolumeRow Settings::volume() const {
  Query rows =
      database_->query("SELECT uuid, layout, next_segment, next_disk, log_scrubbed_at FROM volume");
  VolumeRow row;
  if (!rows.next(row.uuid, row.layout, row.next_segment, row.next_disk, row.log_scrubbed_at)) {
    throw DatabaseError("it describes no volume");
  }
  return row;
}

void Settings::put(const VolumeRow& volume) {
  database_->run("REPLACE INTO volume VALUES (1, ?, ?, ?, ?, ?)", volume.uuid, volume.layout,
                 volume.next_segment, volume.next_disk, volume.log_scrubbed_at);
}

std::vector<LayoutRow> Settings::layouts() const {
  Query rows = database_->query("SELECT * FROM layouts");
  std::vector<LayoutRow> layouts;
  Blob groups;
  for (LayoutRow row; rows.next(row.id, row.spec, row.k, row.generator, groups, row.distance);) {
    row.groups = unpack_groups(groups);
    layouts.push_back(row);
  }
  return layouts;
}

void Settings::put(const LayoutRow& layout) {
  database_->run("REPLACE INTO layouts VALUES (?, ?, ?, ?, ?, ?)", layout.id, layout.spec, layout.k,
                 layout.generator, pack_groups(layout.groups), layout.distance);
}

std::vector<std::uint32_t> Settings::layouts_in_use() const {
  return database_->column<std::uint32_t>(R"(
      SELECT l.id FROM layouts l
      WHERE l.id = (SELECT layout FROM volume)
         OR EXISTS (SELECT 1 FROM segments WHERE layout = l.id)
         OR EXISTS (SELECT 1 FROM policies INDEXED BY own_policies WHERE is_own AND layout = l.id))");
}

std::size_t Settings::metadata_copies() const {
  std::size_t copies = 1;
  for (const std::uint32_t id : layouts_in_use()) {
    copies = std::max(
        copies, *database_->value<std::size_t>("SELECT max(1, min(256, length(generator) / max(k, "
                                               "1) - k + 1)) FROM layouts WHERE id = ?",
                                               id));
  }
  return copies;
}

std::int64_t Settings::choice(Choice choice) const {
  return database_->value<std::int64_t>("SELECT value FROM choices WHERE id = ?", choice)
      .value_or(0);
}

void Settings::put(Choice choice, std::int64_t value) {
  database_->run("REPLACE INTO choices VALUES (?, ?)", choice, value);
}

std::vector<DiskRow> Settings::disks() const {
  Query rows = database_->query(
      "SELECT disks.*, draining, domain FROM disks LEFT JOIN disk_traits USING (id)");
  std::vector<DiskRow> disks;
  for (DiskRow row; rows.next(row.id, row.uuid, row.path, row.slot, row.replaced_by,
                              row.is_draining, row.domain);) {
    disks.push_back(row);
  }
  return disks;
}

void Settings::put(const DiskRow& disk) {
  database_->run("REPLACE INTO disks VALUES (?, ?, ?, ?, ?)", disk.id, disk.uuid, disk.path,
                 disk.slot, disk.replaced_by);
  database_->run(R"(
      INSERT INTO disk_traits VALUES (?, ?, ?, 0, 0)
      ON CONFLICT DO UPDATE SET domain = excluded.domain, draining = excluded.draining)",
                 disk.id, disk.domain, disk.is_draining);
}

DiskErrors Settings::errors_of(std::uint32_t disk) const {
  DiskErrors errors;
  database_->query("SELECT errors, bad_shards FROM disk_traits WHERE id = ?", disk)
      .next(errors.io, errors.bad_shards);
  return errors;
}

void Settings::add_errors(std::uint32_t disk, DiskErrors more) {
  database_->run(
      "UPDATE disk_traits SET errors = errors + ?, bad_shards = bad_shards + ? WHERE id = ?",
      more.io, more.bad_shards, disk);
}

void Settings::clear_errors(std::uint32_t disk) {
  database_->run("UPDATE disk_traits SET errors = 0, bad_shards = 0 WHERE id = ?", disk);
}

void Settings::set_disk_path(std::uint32_t id, std::string_view path) {
  database_->run("UPDATE disks SET path = ?1 WHERE id = ?2 AND path <> ?1", path, id);
}

void Settings::erase_disk(std::uint32_t id) {
  database_->run("DELETE FROM disks WHERE id = ?", id);
  database_->run("DELETE FROM disk_traits WHERE id = ?", id);
}

std::vector<EpochRow> Settings::epochs() const {
  Query rows = database_->query("SELECT * FROM epochs ORDER BY number");
  std::vector<EpochRow> epochs;
  for (EpochRow row;
       rows.next(row.number, row.id, row.first_segment, row.saw_whole_log, row.base_record);) {
    epochs.push_back(row);
  }
  return epochs;
}

void Settings::put(const EpochRow& epoch) {
  database_->run("REPLACE INTO epochs VALUES (?, ?, ?, ?, ?)", epoch.number, epoch.id,
                 epoch.first_segment, epoch.saw_whole_log, epoch.base_record);
}

}  // namespace mendfs::meta
