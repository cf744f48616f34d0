#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backend/disk/blocks.h"
#include "backend/disk/disk_status.h"
#include "codec/planner.h"

namespace mendfs::backend {

class Job;
class Pool;

inline constexpr std::size_t kChecksumBytes = 16;
inline constexpr std::size_t kPayloadBytes = kBlockBytes - kChecksumBytes;

enum class SegmentKind : std::uint8_t { kData = 1, kLog = 2, kCheckpoint = 3 };

/// Names a segment for all time: the epoch's random id keeps it from repeating after a crash.
struct SegmentId {
  SegmentKind kind = SegmentKind::kData;
  std::uint64_t epoch_id = 0;
  std::uint64_t number = 0;

  auto operator<=>(const SegmentId&) const = default;
};

/// A shard's known condition. Reads verify every block regardless. The numbers are stored.
enum class ShardState : std::uint8_t {
  kIntact = 0,
  /// Some blocks are corrupt or truncated. The others are still usable.
  kCorrupt = 1,
  /// The file was deleted, or is unwritten because its disk could not take it.
  kMissing = 2,
  /// The blocks pass their checksums, but contradict both the digest and the parity. Never read.
  kWrong = 3,
};

[[nodiscard]] std::string_view name_of(ShardState state);

struct Shard {
  DiskId disk = DiskId::kNone;
  ShardState state = ShardState::kIntact;
  /// The sum of the checksums of the shard's rows, if known.
  std::optional<std::uint64_t> digest;
};

/// Consecutive rows. A row is one block from each shard, at the same offset: one codeword.
struct Rows {
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  [[nodiscard]] std::uint64_t end() const { return first + count; }
  bool operator==(const Rows&) const = default;
};

/// A layout, ready for use.
using Code = std::shared_ptr<const codec::Planner>;

/// Orders codes by their layouts. Their addresses would differ from run to run.
struct CodeOrder {
  bool operator()(const Code& a, const Code& b) const;
};
template <typename T>
using ByCode = std::map<Code, T, CodeOrder>;

/// n append-only shard files on n different disks. This struct is a snapshot. It stays valid for
/// the rows that it counts, because a written row never changes.
struct Segment {
  SegmentId id;
  Code planner;
  /// The height of a full stripe.
  std::uint64_t cell_rows = 1;
  std::uint64_t rows = 0;
  std::vector<Shard> shards;

  [[nodiscard]] const codec::Layout& layout() const { return planner->layout(); }
  [[nodiscard]] std::uint64_t row_bytes() const { return layout().k() * kPayloadBytes; }

  /// The length of each shard file.
  [[nodiscard]] std::uint64_t shard_bytes() const { return (rows + 1) * kBlockBytes; }

  /// The disk of each shard.
  [[nodiscard]] std::vector<DiskId> disks() const;

  /// The shards whose state is `worst` or better, and whose disks can be read now.
  [[nodiscard]] codec::IndexSet available(const Pool& pool, ShardState worst) const;
};

/// Deletes the files of the given shards of a segment, ignoring failures. A file that is longer
/// than `most_bytes` is kept. Stalled disks are not waited for. Each caller must say in a comment
/// why the deletion is safe.
void remove_shards(const Pool& pool, const Segment& segment,
                   const codec::IndexSet& shards = ~codec::IndexSet(),
                   std::uint64_t most_bytes = UINT64_MAX);

/// Like remove_shards(), but on the disks' background queues, and it does not wait.
[[nodiscard]] std::vector<Job> start_removing(const Pool& pool, const Segment& segment,
                                              std::uint64_t most_bytes = UINT64_MAX);

/// Block 0 of a shard file is its header.
[[nodiscard]] constexpr std::uint64_t block_of_row(std::uint64_t row) { return row + 1; }

/// The part of a byte range that lies in one cell.
struct CellRange {
  std::size_t symbol = 0;
  Rows rows;
  /// Bytes of payload to pass over in the first row.
  std::uint64_t skip = 0;
  std::uint64_t length = 0;
};

/// One append fills a run of rows: full stripes, and then a short one with what is left. Returns
/// where byte `offset` of the run lies, and as many of the next `length` as share its cell.
[[nodiscard]] CellRange locate(const Segment& segment, Rows run, std::uint64_t offset,
                               std::uint64_t length);

struct ShardName {
  SegmentId segment;
  std::size_t index = 0;

  /// Relative to the disk's directory.
  [[nodiscard]] std::string path() const;

  /// Empty unless `path` is exactly what path() gives for some shard.
  [[nodiscard]] static std::optional<ShardName> parse(std::string_view path);
};

/// The shard files in one folder of a disk, and in all of its data folders.
[[nodiscard]] std::vector<ShardName> shards_in(Directory& disk, const std::string& folder);
[[nodiscard]] std::vector<ShardName> data_shards_on(Directory& disk, std::size_t limit = SIZE_MAX);
/// Enough data shards to identify the disk.
[[nodiscard]] inline std::vector<ShardName> sample_of_shards(Directory& disk) {
  return data_shards_on(disk, 256);
}

/// Ends the name of a shard file that is still being rebuilt.
inline constexpr std::string_view kStagedSuffix = ".new";

}  // namespace mendfs::backend
