#include "backend/segment/segment_writer.h"

#include <algorithm>
#include <cstring>
#include <set>

#include "backend/base/assert.h"

namespace mendfs::backend {
namespace {

/// Cells of 256 KiB let a spinning disk stream. Very wide codes get less, to bound a stripe's size.
std::uint64_t cell_rows_for(std::size_t n) { return std::clamp<std::uint64_t>(2048 / n, 8, 64); }

/// Spreads up to a cell's worth of `source` over the payloads of `cell`, and zeroes the rest.
void fill(const Blocks& cell, ByteChain& source, std::uint64_t& length) {
  for (std::size_t row = 0; row < cell.count(); ++row) {
    const std::size_t count = std::min<std::uint64_t>(length, kPayloadBytes);
    source.take(cell.at(row), count);
    std::memset(cell.at(row) + count, 0, kBlockBytes - count);
    length -= count;
  }
}

}  // namespace

void ByteChain::push_back(ByteView bytes) {
  if (!bytes.empty()) pieces_.push_back(bytes);
  size_ += bytes.size();
}

void ByteChain::take(std::uint8_t* out, std::size_t count) {
  MENDFS_ASSERT(count <= size_);
  size_ -= count;
  while (count > 0) {
    ByteView& piece = pieces_.front();
    const std::size_t part = std::min(count, piece.size());
    out = std::copy_n(piece.data(), part, out);
    count -= part;
    piece = piece.subspan(part);
    if (piece.empty()) pieces_.pop_front();
  }
}

SegmentWriter::SegmentWriter(const Pool& pool, SegmentId id, Code planner,
                             const std::vector<DiskId>& disks, const codec::IndexSet& withheld,
                             const Impatience& gives_up)
    : pool_(&pool),
      segment_{id, std::move(planner), cell_rows_for(disks.size())},
      writers_(disks.size()) {
  MENDFS_ASSERT(disks.size() == segment_.layout().n());
  MENDFS_ASSERT(std::set(disks.begin(), disks.end()).size() == disks.size());
  // No commit waits for a checkpoint, so it must not stand in the way of one.
  const IoClass io_class =
      id.kind == SegmentKind::kCheckpoint ? IoClass::kBackground : IoClass::kWrite;
  for (std::size_t i = 0; i < disks.size(); ++i) {
    const bool is_unwritten = withheld[i] || pool.state_of(disks[i]) != DiskState::kOnline;
    segment_.shards.push_back(
        {disks[i], is_unwritten ? ShardState::kMissing : ShardState::kIntact, 0});
    checksummers_.emplace_back(pool.identity(), ShardName{id, i});
    if (is_unwritten) continue;
    writers_[i].emplace(pool, disks[i], io_class, ShardName{id, i}.path(), gives_up);
    writers_[i]->write(0, make_header(pool.identity(), segment_, i));
  }
}

Rows SegmentWriter::append(ByteChain& source, std::uint64_t length) {
  const Rows run{segment_.rows, divide_up(length, segment_.row_bytes())};
  const std::uint64_t stripe_bytes = segment_.cell_rows * segment_.row_bytes();
  for (std::uint64_t done = 0; done < length; done += stripe_bytes) {
    append_stripe(source, std::min(stripe_bytes, length - done));
  }
  return run;
}

void SegmentWriter::append_stripe(ByteChain& source, std::uint64_t length) {
  const codec::Encoding& encoding = segment_.planner->encoding();
  const std::uint64_t rows = divide_up(length, segment_.row_bytes());
  std::vector<Blocks> cells(segment_.shards.size());

  std::vector<Blocks> symbols;
  std::vector<const std::uint8_t*> inputs;
  for (const std::optional<std::size_t>& shard : encoding.verbatim) {
    const Blocks& symbol = symbols.emplace_back(rows);
    fill(symbol, source, length);
    inputs.push_back(symbol.at(0));
    if (shard) cells[*shard] = symbol;
  }
  std::vector<std::uint8_t*> outputs;
  for (const std::size_t shard : encoding.computed) {
    cells[shard] = Blocks(rows);
    outputs.push_back(cells[shard].at(0));
  }
  encoding.transform.apply(inputs, outputs, rows * kBlockBytes);

  // Unwritten shards are checksummed too, since a later rebuild is checked against the digest.
  const std::uint64_t first_block = block_of_row(segment_.rows);
  for (std::size_t i = 0; i < cells.size(); ++i) {
    for (std::size_t row = 0; row < rows; ++row) {
      *segment_.shards[i].digest += checksummers_[i].apply(cells[i].at(row), first_block + row);
    }
    if (writers_[i]) writers_[i]->write(first_block, cells[i]);
  }
  segment_.rows += rows;
}

void SegmentWriter::drain() {
  for (std::optional<ShardWriter>& writer : writers_) {
    if (writer) std::ignore = writer->wait();
  }
}

// Safe to truncate: this writer appended those rows, and no record names them.
void SegmentWriter::abandon(std::uint64_t rows) {
  if (rows == segment_.rows) return;
  std::vector<Job> jobs;
  for (std::size_t index = 0; const DiskId id : segment_.disks()) {
    const auto truncate = [path = ShardName{segment_.id, index++}.path(), rows](Disk& disk) {
      disk.truncate(path, block_of_row(rows));
    };
    const Job job = pool_->submit(id, IoClass::kWrite, truncate);
    if (!pool_->is_stalled(id)) jobs.push_back(job);
  }
  for (const Job& job : jobs) std::ignore = job.wait();
}

void SegmentWriter::start_sync() {
  for (std::optional<ShardWriter>& writer : writers_) {
    if (writer) writer->sync();
  }
}

void SegmentWriter::finish_sync() {
  codec::IndexSet durable;
  Failure worst;
  // Wait in reverse order: the last job queued likely ends last, so this thread sleeps only once.
  for (std::size_t i = writers_.size(); i-- > 0;) {
    if (!writers_[i]) continue;
    const Failure failure = writers_[i]->wait();
    durable[i] = !failure;
    if (!failure) continue;
    if (!is_out_of_space(worst.code)) worst = failure;
    segment_.shards[i].state = ShardState::kMissing;
    writers_[i].reset();
  }
  if (is_out_of_space(worst.code)) throw Error(ENOSPC, "a disk is full: " + worst.message);
  if (is_local_shortage(worst.code)) worst.throw_if_failed();
  if (!segment_.planner->decodable(durable)) {
    throw Error(EIO, "too few disks took the write" + (worst ? ": " + worst.message : ""));
  }
}

}  // namespace mendfs::backend
