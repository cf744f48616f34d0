#include "meta/recodings.h"

#include "meta/tallies.h"

namespace mendfs::meta {

void Recodings::add(std::uint64_t segment, std::uint64_t bytes) {
  database_->run(R"(
      INSERT INTO recodings SELECT id, min(?2, live_bytes), 1 FROM segments WHERE id = ?1
      ON CONFLICT DO UPDATE SET marks = marks + 1,
        bytes = min(bytes + ?2, (SELECT live_bytes FROM segments WHERE id = ?1)))",
                 segment, bytes);
}

void Recodings::add_file(InodeId inode, std::uint32_t layout) {
  const auto found = database_->mapping<std::uint64_t, std::uint64_t>(R"(
      SELECT segment, sum(length) * (layout <> ?2) FROM extents CROSS JOIN segments ON id = segment
      WHERE inode = ?1 AND (layout <> ?2 OR sharing <> 0) GROUP BY segment)",
                                                                      inode, layout);
  for (const auto& [segment, bytes] : found) add(segment, bytes);
}

void Recodings::add_all_in(std::uint32_t layout) {
  database_->run(R"(
      INSERT INTO recodings SELECT id, live_bytes * (layout = ?1), 1 FROM segments
      WHERE layout = ?1 OR sharing <> 0
      ON CONFLICT DO UPDATE SET marks = marks + 1, bytes = max(bytes, excluded.bytes))",
                 layout);
}

std::optional<Recoding> Recodings::next_after(std::uint64_t segment) const {
  Query rows = database_->query(
      "SELECT segment, bytes, marks FROM recodings WHERE segment > ? ORDER BY segment", segment);
  Recoding next;
  return rows.next(next.segment, next.bytes, next.marks) ? std::optional(next) : std::nullopt;
}

void Recodings::note_moved(std::uint64_t segment, std::uint64_t bytes) {
  database_->run("UPDATE recodings SET bytes = max(0, bytes - ?) WHERE segment = ?", bytes,
                 segment);
}

void Recodings::finish(const Recoding& recoding) {
  database_->run("DELETE FROM recodings WHERE segment = ? AND marks = ?", recoding.segment,
                 recoding.marks);
}

std::uint64_t Recodings::bytes_left() const { return tally(*database_, Tally::kBytesToRecode); }

}  // namespace mendfs::meta
