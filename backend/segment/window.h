#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "backend/disk/pool.h"
#include "backend/segment/checksum.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// A shard that turned out to be worse than sound.
struct ShardFault {
  std::size_t shard = 0;
  ShardState state = ShardState::kCorrupt;
  /// It may well be intact: this process may not open it.
  bool is_denied = false;
};

/// What is wrong with it, to follow "is".
[[nodiscard]] inline std::string_view name_of(const ShardFault& fault) {
  return fault.is_denied ? "not readable for want of permission" : name_of(fault.state);
}

/// Rows in which something that was wanted cannot be decoded.
struct Loss {
  Rows rows;
  codec::Selection lost;
};

/// Some rows of one segment, read shard by shard as they are needed. Every read of the system goes
/// through here, and nothing leaves it that a seal has not proved. For one thread; the pool and the
/// segment must outlive it.
class Window {
 public:
  /// On IoClass::kBackground, reads go past the page cache.
  Window(const Pool& pool, const Segment& segment, Rows rows, IoClass io_class);

  [[nodiscard]] Rows rows() const { return rows_; }

  /// Reads other shards only where these fail or fall short.
  void prefer(const codec::IndexSet& shards) { expected_ &= shards; }

  struct Decoded {
    /// The wanted symbols and then the wanted shards, ascending. Seals are left undefined.
    std::vector<Blocks> outputs;
    /// Where the outputs are undefined.
    std::vector<Loss> losses;
    /// False if all are shards just as they were read.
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

  /// Cuts the window wherever a block of `shards` failed. One that is unread counts as good.
  [[nodiscard]] std::vector<Band> bands(const codec::IndexSet& shards) const;

  /// Applies `plan`, whose inputs have been fetched, to `rows`. There is one output for each of its
  /// yields, as high as the window.
  void apply(const codec::Plan& plan, Rows rows, const std::vector<Blocks>& outputs) const;

  /// A block of a shard that has been fetched.
  [[nodiscard]] const std::uint8_t* block(std::size_t shard, std::uint64_t row) const;

  [[nodiscard]] std::vector<ShardFault> faults() const;

  /// Whether a read failed through no fault of its shard, such as by its disk going away.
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

  /// A read that is under way. Until it ends, its column is its disk's to write to.
  struct Reading {
    std::size_t shard = 0;
    std::shared_ptr<Column> column;
    Job job;
    Clock::time_point late_at;
  };

  /// How one band will be decoded. Null if nothing wanted can be.
  struct Step {
    Rows rows;
    std::shared_ptr<const codec::Plan> plan;
  };

  void start(const codec::IndexSet& shards);
  void finish(const Reading& reading);

  /// Waits for the reads until they are late, and returns the shards of those that are.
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

/// The height of the windows in which upkeep reads a whole segment: long reads, bounded memory.
[[nodiscard]] std::uint64_t background_window_rows(const Segment& segment);

}  // namespace mendfs::backend
