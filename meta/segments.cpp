#include "meta/segments.h"

#include "meta/tallies.h"

namespace mendfs::meta {
namespace {

// Every append changes all of a segment's digests, so they share one column: eight bytes a shard,
// little-endian.
constexpr std::size_t kDigestBytes = 8;

Blob pack_digests(const std::vector<ShardRow>& shards) {
  Blob packed;
  for (const ShardRow& shard : shards) {
    for (std::size_t i = 0; i < kDigestBytes; ++i) {
      packed.push_back(static_cast<std::uint8_t>(shard.digest >> (8 * i)));
    }
  }
  return packed;
}

std::vector<ShardRow> unpack_digests(const Blob& packed) {
  std::vector<ShardRow> shards(packed.size() / kDigestBytes);
  for (std::size_t i = 0; i < shards.size() * kDigestBytes; ++i) {
    shards[i / kDigestBytes].digest |= std::uint64_t{packed[i]} << (8 * (i % kDigestBytes));
  }
  return shards;
}

}  // namespace

std::optional<SegmentRow> Segments::find(std::uint64_t id) const {
  SegmentRow segment{id};
  Blob digests;
  if (!database_
           ->query(
               "SELECT epoch_id, layout, cell_rows, row_count, digests FROM segments WHERE id = ?",
               id)
           .next(segment.epoch_id, segment.layout, segment.cell_rows, segment.rows, digests)) {
    return std::nullopt;
  }
  segment.shards = unpack_digests(digests);
  Query rows = database_->query("SELECT position, disk, state FROM shards WHERE segment = ?", id);
  std::size_t position = 0;
  for (ShardRow shard; rows.next(position, shard.disk, shard.state);) {
    if (position >= segment.shards.size()) continue;
    shard.digest = segment.shards[position].digest;
    segment.shards[position] = shard;
  }
  return segment;
}

void Segments::insert(const SegmentRow& segment, std::int64_t now) {
  database_->run("INSERT INTO segments VALUES (?, ?, ?, ?, ?, ?, ?, 0, 0, 0, 0, 0)", segment.id,
                 segment.epoch_id, segment.layout, segment.cell_rows, segment.rows,
                 pack_digests(segment.shards), now);
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    set_shard(segment.id, i, segment.shards[i].disk, segment.shards[i].state);
  }
}

void Segments::extend(const SegmentRow& segment) {
  database_->run("UPDATE segments SET row_count = ?, digests = ? WHERE id = ?", segment.rows,
                 pack_digests(segment.shards), segment.id);
}

void Segments::set_shard(std::uint64_t segment, std::size_t position, std::uint32_t disk,
                         std::uint8_t state) {
  database_->run(R"(
      INSERT INTO shards VALUES (?, ?, ?, ?)
      ON CONFLICT DO UPDATE SET disk = excluded.disk, state = excluded.state)",
                 segment, position, disk, state);
}

void Segments::erase(std::uint64_t id) {
  database_->run("DELETE FROM recodings WHERE segment = ?", id);
  set_exposure(id, {});
  database_->run("DELETE FROM shards WHERE segment = ?", id);
  database_->run("DELETE FROM segments WHERE id = ?", id);
}

std::vector<std::uint64_t> Segments::page(std::uint64_t after, std::size_t limit) const {
  return database_->column<std::uint64_t>(
      "SELECT id FROM segments WHERE id > ? ORDER BY id LIMIT ?", after, limit);
}

std::vector<std::uint64_t> Segments::on_disk(std::uint32_t disk, std::uint64_t after,
                                             std::size_t limit) const {
  return database_->column<std::uint64_t>(R"(
      SELECT segment FROM shards INDEXED BY shards_by_disk
      WHERE disk = ? AND segment > ? ORDER BY segment LIMIT ?)",
                                          disk, after, limit);
}

bool Segments::any_on_disk(std::uint32_t disk) const {
  return database_->query("SELECT 1 FROM shards WHERE disk = ?", disk).next();
}

std::vector<std::uint64_t> Segments::with_faulty_shards(std::uint64_t after,
                                                        std::size_t limit) const {
  return database_->column<std::uint64_t>(R"(
      SELECT DISTINCT segment FROM shards INDEXED BY unsound_shards
      WHERE state <> 0 AND segment > ? ORDER BY segment LIMIT ?)",
                                          after, limit);
}

std::uint64_t Segments::shards_on(std::uint32_t disk) const {
  return tally(*database_, Tally::kShards, disk);
}

std::uint64_t Segments::faulty_shards_on(std::uint32_t disk) const {
  return tally(*database_, Tally::kFaultyShards, disk);
}

std::optional<std::uint32_t> Segments::layout_of(std::uint64_t id) const {
  return database_->value<std::uint32_t>("SELECT layout FROM segments WHERE id = ?", id);
}

void Segments::set_exposure(std::uint64_t id, const std::vector<std::string>& domains) {
  database_->run("DELETE FROM exposures WHERE segment = ?", id);
  for (const std::string& domain : domains) {
    database_->run("INSERT INTO exposures SELECT id, ?, layout FROM segments WHERE id = ?", domain,
                   id);
  }
}

std::optional<std::uint32_t> Segments::exposed_layout(std::string_view domain) const {
  return database_->value<std::uint32_t>("SELECT layout FROM exposures WHERE domain = ?", domain);
}

std::uint64_t Segments::total_blocks() const {
  return *database_->value<std::uint64_t>(
      "SELECT sum(row_count * length(digests) / ?) FROM segments", kDigestBytes);
}

std::uint64_t Segments::blocks_on(std::uint32_t disk) const {
  return *database_->value<std::uint64_t>(
      "SELECT sum(row_count + 1) FROM shards CROSS JOIN segments ON id = segment WHERE disk = ?",
      disk);
}

void Segments::set_damaged(std::uint64_t id, bool damaged) {
  database_->run("UPDATE segments SET damaged = ?1 WHERE id = ?2 AND damaged <> ?1", damaged, id);
}

std::vector<std::uint64_t> Segments::damaged() const {
  return database_->column<std::uint64_t>("SELECT id FROM segments WHERE damaged ORDER BY id");
}

std::optional<ScrubMark> Segments::next_to_scrub(std::int64_t now) const {
  for (const std::int64_t earliest : {now + 1, INT64_MIN}) {
    Query rows = database_->query(R"(
        SELECT id, scrubbed_at, scrub_row FROM segments
        WHERE scrubbed_at >= ? ORDER BY scrubbed_at, id)",
                                  earliest);
    if (ScrubMark mark; rows.next(mark.segment, mark.scrubbed_at, mark.row)) return mark;
  }
  return std::nullopt;
}

void Segments::set_scrub_row(std::uint64_t id, std::uint64_t row) {
  database_->run("UPDATE segments SET scrub_row = ? WHERE id = ?", row, id);
}

void Segments::set_scrubbed(std::uint64_t id, std::int64_t now) {
  database_->run("UPDATE segments SET scrubbed_at = ?, scrub_row = 0 WHERE id = ?", now, id);
}

}  // namespace mendfs::meta
