#include "meta/extents.h"

#include <algorithm>

namespace mendfs::meta {
namespace {

std::vector<Extent> read_extents(Query rows) {
  std::vector<Extent> extents;
  for (Extent e; rows.next(e.inode, e.start, e.length, e.segment, e.run_row, e.run_rows, e.skip);) {
    extents.push_back(e);
  }
  return extents;
}

}  // namespace

Extent Extent::within(std::uint64_t from, std::uint64_t to) const {
  Extent part = *this;
  part.start = std::max(start, from);
  part.length = std::min(end(), to) - part.start;
  part.skip += part.start - start;
  return part;
}

std::vector<Extent> Extents::touching(InodeId inode, std::uint64_t from, std::uint64_t to) const {
  if (from >= to) return {};
  return read_extents(database_->query(R"(
      SELECT * FROM extents
      WHERE inode = ?1 AND start < ?3 AND start + length > ?2
        AND start >= ifnull((SELECT max(start) FROM extents WHERE inode = ?1 AND start <= ?2), 0)
      ORDER BY start)",
                                       inode, from, to));
}

std::vector<Extent> Extents::within(InodeId inode, std::uint64_t from, std::uint64_t to) const {
  std::vector<Extent> extents = touching(inode, from, to);
  for (Extent& extent : extents) extent = extent.within(from, to);
  return extents;
}

std::vector<Extent> Extents::punch(InodeId inode, std::uint64_t from, std::uint64_t to) {
  std::vector<Extent> extents = touching(inode, from, to);
  for (Extent& extent : extents) {
    database_->run("DELETE FROM extents WHERE inode = ? AND start = ?", inode, extent.start);
    if (extent.start < from) insert(extent.within(extent.start, from));
    if (extent.end() > to) insert(extent.within(to, extent.end()));
    extent = extent.within(from, to);
  }
  return extents;
}

void Extents::insert(const Extent& extent) {
  database_->run("INSERT INTO extents VALUES (?, ?, ?, ?, ?, ?, ?)", extent.inode, extent.start,
                 extent.length, extent.segment, extent.run_row, extent.run_rows, extent.skip);
}

std::vector<Extent> Extents::in_segment(std::uint64_t segment) const {
  return read_extents(database_->query("SELECT * FROM extents WHERE segment = ?", segment));
}

bool Extents::any_in_segment(std::uint64_t segment) const {
  return database_->query("SELECT 1 FROM extents WHERE segment = ?", segment).next();
}

}  // namespace mendfs::meta
