#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "backend/disk/pool.h"
#include "backend/segment/checksum.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// A shard that a read found not to be intact.
struct ShardFault {
  std::size_t shard = 0;
  ShardState state = ShardState::kCorrupt;
  /// Permission to open the file was denied, so the shard may well be intact.
  bool is_denied = false;
};

/// Describes the fault, in words that can follow "is".
[[nodiscard]] inline std::string_view name_of(const ShardFault& fault) {
  if (fault.is_denied) return "not readable for want of permission";
  return fault.state == ShardState::kCorrupt ? "corrupt" : name_of(fault.state);
}

/// Rows in which something that was wanted cannot be decoded.
struct Loss {
  Rows rows;
  codec::Selection lost;
};

/// Some rows of one segment, read shard by shard as they are needed. Every read of segment data
/// goes through this class, which returns only verified blocks. For one thread; the pool and the
/// segment must outlive it.
class Window {
 public:
  /// With IoClass::kBackground, reads bypass the page cache.
  Window(const Pool& pool, const Segment& segment, Rows rows, IoClass io_class);

  [[nodiscard]] Rows rows() const { return rows_; }

  /// Reads other shards only where these fail or fall short.
  void prefer(const codec::IndexSet& shards) { expected_ &= shards; }

  struct Decoded {
    /// The wanted symbols and then the wanted shards, ascending. Checksums are left undefined.
    std::vector<Blocks> outputs;
    /// Where the outputs are undefined.
    std::vector<Loss> losses;
    /// False if every output is a shard's buffer just as it was read.
    bool is_computed = false;
  };

  /// Starts the reads that decoding `wanted` takes if all goes well, on the least busy disks that
  /// will do, and does not wait for them.
  void prefetch(const codec::Selection& wanted);

  /// Reads the fewest shards that yield `wanted`, and further ones for rows in which those fail, or
  /// in place of a disk that is slow to answer.
  [[nodiscard]] Decoded decode(const codec::Selection& wanted);

  /// Reads these shards, if they have not been read.
  void fetch(const codec::IndexSet& shards);

  /// Rows that have the same good shards.
  struct Band {
    Rows rows;
    codec::IndexSet good;
  };

  /// Splits the window wherever a block of `shards` failed. An unread shard counts as good.
  [[nodiscard]] std::vector<Band> bands(const codec::IndexSet& shards) const;

  /// Applies `plan`, whose inputs have been fetched, to `rows`. There is one output for each of its
  /// yields, as high as the window.
  void apply(const codec::Plan& plan, Rows rows, const std::vector<Blocks>& outputs) const;

  /// A block of a shard that has been fetched.
  [[nodiscard]] const std::uint8_t* block(std::size_t shard, std::uint64_t row) const;

  [[nodiscard]] std::vector<ShardFault> faults() const;

  /// Whether a read failed through no fault of its shard, as when its disk drops out.
  [[nodiscard]] bool was_interrupted() const { return interrupted_; }

  /// Whether any read has had to go to a disk.
  [[nodiscard]] bool has_queued() const { return has_queued_; }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }
  [[nodiscard]] std::uint64_t bytes_read_from(std::size_t shard) const {
    return columns_[shard] ? columns_[shard]->blocks_read * kBlockBytes : 0;
  }

 private:
  /// One shard's blocks.
  struct Column {
    Blocks blocks;
    std::vector<bool> good;
    std::size_t good_count = 0;
    std::size_t blocks_read = 0;
    bool is_denied = false;
    ShardState verdict = ShardState::kIntact;

    void verify(const Checksummer& checksummer, std::uint64_t first_block);
  };

  /// A read in progress. Until it ends, only the disk's thread may touch its column.
  struct Reading {
    std::size_t shard = 0;
    std::shared_ptr<Column> column;
    Job job;
    Clock::time_point late_at;
  };

  /// How one band will be decoded. `plan` is null if nothing that is wanted can be decoded.
  struct Step {
    Rows rows;
    std::shared_ptr<const codec::Plan> plan;
  };

  void start(const codec::IndexSet& shards);
  void finish(const Reading& reading);

  /// Waits for each read until its `late_at`, and returns the shards whose reads are still running.
  [[nodiscard]] codec::IndexSet finish_prompt_reads();
  [[nodiscard]] std::vector<Step> plan(const codec::Selection& wanted,
                                       const codec::IndexSet& shards) const;
  [[nodiscard]] Decoded carry_out(const std::vector<Step>& steps,
                                  const codec::Selection& wanted) const;

  const Pool* pool_;
  const Segment* segment_;
  Rows rows_;
  IoClass io_class_;
  /// The shards that may be read, and those among them that are expected to be there.
  codec::IndexSet readable_;
  codec::IndexSet expected_;
  codec::IndexSet started_;
  std::vector<std::shared_ptr<Column>> columns_;
  std::vector<Reading> readings_;
  bool interrupted_ = false;
  bool has_queued_ = false;
  std::uint64_t bytes_read_ = 0;
};

/// The rows per window when background work reads a whole segment: long reads, bounded memory.
[[nodiscard]] std::uint64_t background_window_rows(const Segment& segment);

}  // namespace mendfs::backend
