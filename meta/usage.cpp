#include "meta/usage.h"

#include <algorithm>
#include <utility>

#include "meta/tallies.h"

namespace mendfs::meta {
namespace {

/// The numbers are stored, and appear in SQL.
enum class Sharing { kNone = 0, kCounted = 1, kInDoubt = 2 };

}  // namespace

void Usage::note_appended(std::uint64_t segment, std::uint64_t live_bytes,
                          std::uint64_t dead_bytes) {
  note_change(segment);
  database_->run(
      "UPDATE segments SET live_bytes = live_bytes + ?, dead_bytes = dead_bytes + ? WHERE id = ?",
      live_bytes, dead_bytes, segment);
}

void Usage::note_released(std::uint64_t segment, std::uint64_t bytes) {
  if (may_be_shared(segment)) return note_shared(segment);
  database_->run(
      "UPDATE segments SET live_bytes = live_bytes - ?1, dead_bytes = dead_bytes + ?1 WHERE id = "
      "?2",
      bytes, segment);
}

void Usage::note_shared(std::uint64_t segment) {
  note_change(segment);
  database_->run("UPDATE segments SET sharing = ? WHERE id = ?", Sharing::kInDoubt, segment);
}

std::optional<std::uint64_t> Usage::live_bytes(std::uint64_t segment) const {
  return database_->value<std::uint64_t>("SELECT live_bytes FROM segments WHERE id = ?", segment);
}

bool Usage::may_be_shared(std::uint64_t segment) const {
  return database_->query("SELECT 1 FROM segments WHERE id = ? AND sharing <> 0", segment).next();
}

std::vector<std::uint64_t> Usage::in_doubt(std::size_t limit) const {
  return database_->column<std::uint64_t>("SELECT id FROM segments WHERE sharing = 2 LIMIT ?",
                                          limit);
}

bool Usage::recount(std::uint64_t segment, std::size_t limit) {
  if (!is_recounting(segment)) count_ = {segment};
  {
    Query rows = database_->query(R"(
        SELECT run_row, skip, skip + length FROM extents
        WHERE segment = ? AND (run_row, skip) >= (?, ?) ORDER BY run_row, skip)",
                                  segment, count_.next.first, count_.next.second);
    for (std::uint64_t run = 0, from = 0, to = 0, seen = 0; rows.next(run, from, to); ++seen) {
      const auto last = std::exchange(count_.next, {run, from});
      if (last.first != run) count_.covered_to = 0;
      // Stop only between two places, or the next call would count some extents again.
      if (seen >= limit && last != count_.next) return false;
      count_.is_shared |= from < count_.covered_to;
      if (to <= count_.covered_to) continue;
      count_.live_bytes += to - std::max(from, count_.covered_to);
      count_.covered_to = to;
    }
  }
  database_->run(R"(
      UPDATE segments
      SET dead_bytes = max(0, dead_bytes + live_bytes - ?1), live_bytes = ?1, sharing = ?2
      WHERE id = ?3)",
                 count_.live_bytes, count_.is_shared ? Sharing::kCounted : Sharing::kNone, segment);
  count_ = {};
  return true;
}

// The condition and the order must match the index `wasteful_segments`.
std::vector<SegmentUse> Usage::wasteful(std::size_t limit) const {
  Query rows = database_->query(R"(
      SELECT id, live_bytes, dead_bytes FROM segments INDEXED BY wasteful_segments
      WHERE dead_bytes * 255 - live_bytes >= 0 AND NOT damaged
      ORDER BY live_bytes * 65536 / (live_bytes + dead_bytes + 1), id LIMIT ?)",
                                limit);
  std::vector<SegmentUse> found;
  for (SegmentUse use; rows.next(use.segment, use.live_bytes, use.dead_bytes);) {
    found.push_back(use);
  }
  return found;
}

std::uint64_t Usage::reclaimable_bytes() const {
  return tally(*database_, Tally::kReclaimableBytes);
}

std::map<std::uint32_t, std::uint64_t> Usage::live_bytes_by_layout() const {
  return database_->mapping<std::uint32_t, std::uint64_t>(
      "SELECT layout, sum(live_bytes) FROM segments GROUP BY layout");
}

}  // namespace mendfs::meta
