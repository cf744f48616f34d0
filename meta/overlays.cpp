#include "meta/overlays.h"

namespace mendfs::meta {

std::vector<OverlayRow> Overlays::all() const {
  std::vector<OverlayRow> found;
  Query holes = database_->query("SELECT * FROM holes");
  for (OverlayRow row; holes.next(row.inode, row.start, row.length);) found.push_back(row);
  Query data = database_->query("SELECT * FROM logged_data");
  for (OverlayRow row; data.next(row.inode, row.start, row.length, row.bytes.emplace());) {
    found.push_back(row);
  }
  return found;
}

void Overlays::insert(const OverlayRow& row) {
  if (row.bytes) {
    database_->run("INSERT INTO logged_data VALUES (?, ?, ?, ?)", row.inode, row.start, row.length,
                   *row.bytes);
  } else {
    database_->run("INSERT INTO holes VALUES (?, ?, ?)", row.inode, row.start, row.length);
  }
}

void Overlays::erase_data(InodeId inode, std::uint64_t start) {
  database_->run("DELETE FROM logged_data WHERE inode = ? AND start = ?", inode, start);
}

void Overlays::erase_hole(InodeId inode, std::uint64_t start) {
  database_->run("DELETE FROM holes WHERE inode = ? AND start = ?", inode, start);
}

}  // namespace mendfs::meta
