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
    if (packed.size() <= size) throw DatabaseError("a layout's groups are truncated");
    const BlobView shards = packed.subspan(1, size);
    groups.emplace_back(shards.begin(), shards.end());
    packed = packed.subspan(1 + size);
  }
  return groups;
}

}  // namespace

std::array<std::uint8_t, 16> peek_at_uuid(const std::filesystem::path& file) {
  Database database(file, Database::Mode::kImmutable);
  return Settings(database).volume().uuid;
}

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
  Query rows = database_->query(R"(
      SELECT disks.*, draining, domain, ifnull(owned, 1), stamp_number, stamp_id, stamp_record
      FROM disks LEFT JOIN disk_traits USING (id))");
  std::vector<DiskRow> disks;
  for (DiskRow row;
       rows.next(row.id, row.uuid, row.path, row.slot, row.replaced_by, row.is_draining, row.domain,
                 row.is_owned, row.stamp[0], row.stamp[1], row.stamp[2]);) {
    disks.push_back(row);
  }
  return disks;
}

void Settings::put(const DiskRow& disk) {
  database_->run("REPLACE INTO disks VALUES (?, ?, ?, ?, ?)", disk.id, disk.uuid, disk.path,
                 disk.slot, disk.replaced_by);
  database_->run(R"(
      INSERT INTO disk_traits VALUES (?1, ?2, ?3, 0, 0, ?4, ?5, ?6, ?7, 0, 0, 0)
      ON CONFLICT DO UPDATE SET domain = ?2, draining = ?3, owned = ?4,
                                stamp_number = ?5, stamp_id = ?6, stamp_record = ?7)",
                 disk.id, disk.domain, disk.is_draining, disk.is_owned, disk.stamp[0],
                 disk.stamp[1], disk.stamp[2]);
}

void Settings::update_location(const DiskRow& disk) {
  database_->run("UPDATE disks SET path = ?1 WHERE id = ?2 AND path <> ?1", disk.path, disk.id);
  database_->run(R"(
      UPDATE disk_traits SET stamp_number = ?2, stamp_id = ?3, stamp_record = ?4
      WHERE id = ?1 AND (stamp_number, stamp_id, stamp_record) <> (?2, ?3, ?4))",
                 disk.id, disk.stamp[0], disk.stamp[1], disk.stamp[2]);
}

std::uint64_t Settings::log_from_epoch(std::uint32_t disk) const {
  return database_
      ->value<std::uint64_t>("SELECT log_from_epoch FROM disk_traits WHERE id = ?", disk)
      .value_or(0);
}

void Settings::set_log_from_epoch(std::uint32_t disk, std::uint64_t number) {
  database_->run(
      "UPDATE disk_traits SET log_from_epoch = ?2 WHERE id = ?1 AND log_from_epoch <> ?2", disk,
      number);
}

SetAside Settings::set_aside_on(std::uint32_t disk) const {
  SetAside count;
  database_->query("SELECT aside_files, aside_bytes FROM disk_traits WHERE id = ?", disk)
      .next(count.files, count.bytes);
  return count;
}

void Settings::note_set_aside(std::uint32_t disk, const SetAside& count) {
  if (count == set_aside_on(disk)) return;
  database_->run("UPDATE disk_traits SET aside_files = ?, aside_bytes = ? WHERE id = ?",
                 count.files, count.bytes, disk);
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

void Settings::erase_disk(std::uint32_t id) {
  database_->run("DELETE FROM disks WHERE id = ?", id);
  database_->run("DELETE FROM disk_traits WHERE id = ?", id);
  database_->run("DELETE FROM deletions WHERE disk = ?", id);
}

HomeRow Settings::home() const {
  HomeRow home;
  database_->query("SELECT path, fingerprint, closed FROM home")
      .next(home.path, home.fingerprint, home.is_closed);
  return home;
}

void Settings::put(const HomeRow& home) {
  database_->run("REPLACE INTO home VALUES (1, ?, ?, ?)", home.path, home.fingerprint,
                 home.is_closed);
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
