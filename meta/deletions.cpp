#include "meta/deletions.h"

namespace mendfs::meta {

void Deletions::add(const Deletion& deletion) {
  database_->run("REPLACE INTO deletions SELECT id, ?2, ?3, ?4, ?5 FROM disks WHERE id = ?1",
                 deletion.disk, deletion.segment, deletion.position, deletion.epoch_id,
                 deletion.bytes);
}

void Deletions::erase(std::uint32_t disk, std::uint64_t segment, std::size_t position) {
  database_->run("DELETE FROM deletions WHERE disk = ? AND segment = ? AND position = ?", disk,
                 segment, position);
}

void Deletions::erase_all_on(std::uint32_t disk) {
  database_->run("DELETE FROM deletions WHERE disk = ?", disk);
}

bool Deletions::has(const Deletion& deletion) const {
  return database_
      ->query(
          "SELECT 1 FROM deletions WHERE disk = ? AND segment = ? AND position = ? AND epoch_id = "
          "?",
          deletion.disk, deletion.segment, deletion.position, deletion.epoch_id)
      .next();
}

std::vector<Deletion> Deletions::page(const Deletion& after, std::size_t limit) const {
  Query rows = database_->query(R"(
      SELECT * FROM deletions WHERE disk = ? AND (segment, position) > (?, ?)
      ORDER BY segment, position LIMIT ?)",
                                after.disk, after.segment, after.position, limit);
  std::vector<Deletion> found;
  for (Deletion row; rows.next(row.disk, row.segment, row.position, row.epoch_id, row.bytes);) {
    found.push_back(row);
  }
  return found;
}

}  // namespace mendfs::meta
