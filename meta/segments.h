#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

struct ShardRow {
  std::uint32_t disk = 0;
  /// A backend::ShardState; 0 is intact.
  std::uint8_t state = 0;
  std::uint64_t digest = 0;
};

struct SegmentRow {
  std::uint64_t id = 0;
  std::uint64_t epoch_id = 0;
  std::uint32_t layout = 0;
  std::uint64_t cell_rows = 0;
  /// The committed length.
  std::uint64_t rows = 0;
  std::vector<ShardRow> shards;
};

/// The scrub progress of one segment.
struct ScrubMark {
  std::uint64_t segment = 0;
  /// When the segment was last fully verified, or else created; in seconds since 1970.
  std::int64_t scrubbed_at = 0;
  /// The row at which an unfinished scrub stopped.
  std::uint64_t row = 0;
};

/// The catalogue of data segments and their shards.
class Segments {
 public:
  explicit Segments(Database& database) : database_(&database) {}

  [[nodiscard]] std::optional<SegmentRow> find(std::uint64_t id) const;

  void insert(const SegmentRow& segment, std::int64_t now);

  /// Records a new length, with its digests.
  void extend(const SegmentRow& segment);
  void set_shard(std::uint64_t segment, std::size_t position, std::uint32_t disk,
                 std::uint8_t state);
  void erase(std::uint64_t id);

  /// Up to `limit` segments with ids above `after`, ascending.
  [[nodiscard]] std::vector<std::uint64_t> page(std::uint64_t after, std::size_t limit) const;
  /// Like page(), but only segments with a shard on `disk`, or with a faulty shard.
  [[nodiscard]] std::vector<std::uint64_t> on_disk(std::uint32_t disk, std::uint64_t after = 0,
                                                   std::size_t limit = INT64_MAX) const;
  [[nodiscard]] std::vector<std::uint64_t> with_faulty_shards(std::uint64_t after,
                                                              std::size_t limit) const;

  [[nodiscard]] bool any_on_disk(std::uint32_t disk) const;
  [[nodiscard]] std::uint64_t shards_on(std::uint32_t disk) const;
  [[nodiscard]] std::uint64_t faulty_shards_on(std::uint32_t disk) const;
  [[nodiscard]] std::optional<std::uint32_t> layout_of(std::uint64_t id) const;

  /// Records the failure domains that a segment would not survive the loss of.
  void set_exposure(std::uint64_t id, const std::vector<std::string>& domains);
  /// The layout of some segment that would not survive the loss of `domain`.
  [[nodiscard]] std::optional<std::uint32_t> exposed_layout(std::string_view domain) const;

  /// The blocks in all shards of all segments. This reads the whole catalogue.
  [[nodiscard]] std::uint64_t total_blocks() const;
  /// The blocks in all shards on one disk, including their headers.
  [[nodiscard]] std::uint64_t blocks_on(std::uint32_t disk) const;

  /// A damaged segment is one in which a check found a fault that cannot be repaired.
  void set_damaged(std::uint64_t id, bool damaged);

  /// Ascending.
  [[nodiscard]] std::vector<std::uint64_t> damaged() const;

  /// The least recently scrubbed segment. One dated after `now` comes first: the clock was wrong.
  [[nodiscard]] std::optional<ScrubMark> next_to_scrub(std::int64_t now) const;
  void set_scrub_row(std::uint64_t id, std::uint64_t row);
  void set_scrubbed(std::uint64_t id, std::int64_t now);

 private:
  Database* database_;
};

}  // namespace mendfs::meta
