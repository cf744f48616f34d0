#include "meta/extents.h"

#include <algorithm>

namespace mendfs::meta {
namespace {

std::vector<Extent> read_extents(Query rows, const Extents::Chooser& chooses = {}) {
  std::vector<Extent> extents;
  for (Extent e; rows.next(e.inode, e.start, e.length, e.segment, e.run_row, e.run_rows, e.skip);) {
    if (chooses && !chooses(e)) break;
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

std::uint64_t total_length(const std::vector<Extent>& extents) {
  std::uint64_t sum = 0;
  for (const Extent& extent : extents) sum += extent.length;
  return sum;
}

void append_joined(std::vector<Extent>& extents, const Extent& next) {
  if (!extents.empty() && extents.back().is_contiguous_with(next)) {
    extents.back().length += next.length;
  } else {
    extents.push_back(next);
  }
}

void coalesce(std::vector<Extent>& extents) {
  std::ranges::sort(extents, {}, [](const Extent& e) { return std::pair(e.inode, e.start); });
  std::vector<Extent> joined;
  for (const Extent& next : extents) append_joined(joined, next);
  extents = std::move(joined);
}

std::vector<Extent> Extents::touching(InodeId inode, std::uint64_t from, std::uint64_t to,
                                      const Chooser& chooses) const {
  if (from >= to) return {};
  return read_extents(database_->query(R"(
      SELECT * FROM extents
      WHERE inode = ?1 AND start < ?3 AND start + length > ?2
        AND start >= ifnull((SELECT max(start) FROM extents WHERE inode = ?1 AND start <= ?2), 0)
      ORDER BY start)",
                                       inode, from, to),
                      chooses);
}

std::vector<Extent> Extents::within(InodeId inode, std::uint64_t from, std::uint64_t to) const {
  std::vector<Extent> extents = touching(inode, from, to);
  for (Extent& extent : extents) {
    // SQL compares as signed. An extent that wraps would make a read overrun the caller's buffer.
    if (extent.end() < extent.start) throw DatabaseError("an extent's start or length is negative");
    extent = extent.within(from, to);
  }
  return extents;
}

std::optional<Extent> Extents::first_from(InodeId inode, std::uint64_t from) const {
  std::vector<Extent> found = touching(inode, from, from + 1);
  if (found.empty()) found = page({inode, from}, 1);
  if (found.empty() || found[0].inode != inode ||
      found[0].end() <= std::max(from, found[0].start)) {
    return std::nullopt;
  }
  return found[0].within(from, found[0].end());
}

std::uint64_t Extents::end_of_first(std::size_t count, InodeId inode, std::uint64_t from,
                                    std::uint64_t to) const {
  return database_
      ->value<std::uint64_t>(R"(
      SELECT start FROM extents WHERE inode = ? AND start > ? AND start < ?
      ORDER BY start LIMIT 1 OFFSET ?)",
                             inode, from, to, count)
      .value_or(to);
}

std::vector<Extent> Extents::punch(InodeId inode, std::uint64_t from, std::uint64_t to,
                                   const Chooser& chooses) {
  std::vector<Extent> extents = touching(inode, from, to, chooses);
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

std::vector<Extent> Extents::in_segment(std::uint64_t segment, std::size_t limit) const {
  return read_extents(database_->query(
      "SELECT * FROM extents WHERE segment = ? ORDER BY run_row, skip LIMIT ?", segment, limit));
}

std::vector<Extent> Extents::referring_to(const Extent& like, bool may_be_shared) const {
  return read_extents(database_->query(R"(
      SELECT * FROM extents
      WHERE segment = ?1 AND run_row = ?2 AND skip < ?4 AND skip + length > ?3
        AND skip >= iif(?5, 0, ifnull((SELECT max(skip) FROM extents
                                       WHERE segment = ?1 AND run_row = ?2 AND skip <= ?3), 0)))",
                                       like.segment, like.run_row, like.skip,
                                       like.skip + like.length, may_be_shared));
}

std::vector<Extent> Extents::page(const Extent& last, std::size_t limit) const {
  return read_extents(database_->query(
      "SELECT * FROM extents WHERE (inode, start) > (?, ?) ORDER BY inode, start LIMIT ?",
      last.inode, last.start, limit));
}

bool Extents::any_in_segment(std::uint64_t segment) const {
  return database_->query("SELECT 1 FROM extents WHERE segment = ?", segment).next();
}

std::vector<Extent> Extents::in_segment_after(const Extent& last, std::size_t limit) const {
  return read_extents(database_->query(R"(
      SELECT * FROM extents WHERE segment = ? AND (run_row, skip, inode, start) > (?, ?, ?, ?)
      ORDER BY run_row, skip, inode, start LIMIT ?)",
                                       last.segment, last.run_row, last.skip, last.inode,
                                       last.start, limit));
}

std::map<std::uint32_t, std::uint64_t> Extents::bytes_by_layout(InodeId inode) const {
  return database_->mapping<std::uint32_t, std::uint64_t>(R"(
      SELECT layout, sum(length) FROM extents CROSS JOIN segments ON id = segment
      WHERE inode = ? GROUP BY layout)",
                                                          inode);
}

}  // namespace mendfs::meta
