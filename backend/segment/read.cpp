#include "backend/segment/read.h"

#include <algorithm>

namespace mendfs::backend {
namespace {

/// In rows: a megabyte from each disk.
constexpr std::uint64_t kTallestTile = 256;

std::vector<CellRange> cells_of(const Segment& segment, Rows run, std::uint64_t offset,
                                std::uint64_t length) {
  std::vector<CellRange> cells;
  for (std::uint64_t done = 0; done < length; done += cells.back().length) {
    cells.push_back(locate(segment, run, offset + done, length - done));
  }
  return cells;
}

}  // namespace

RangeRead::RangeRead(const Pool& pool, const Segment& segment, Rows run, std::uint64_t offset,
                     std::uint64_t length, IoClass io_class)
    : segment_(&segment), run_(run) {
  // Each cell gives two edges: its symbol becomes wanted at its first row, and stops at its end.
  std::vector<std::pair<std::uint64_t, std::size_t>> edges;
  for (const CellRange& cell : cells_of(segment, run, offset, length)) {
    edges.emplace_back(cell.rows.first, cell.symbol);
    edges.emplace_back(cell.rows.end(), cell.symbol);
  }
  std::ranges::sort(edges);

  codec::IndexSet symbols;
  for (std::size_t i = 0; i + 1 < edges.size(); ++i) {
    symbols.flip(edges[i].second);
    const Rows rows{edges[i].first, edges[i + 1].first - edges[i].first};
    if (rows.count == 0 || symbols.none()) continue;
    Tile* const last = tiles_.empty() ? nullptr : &tiles_.back();
    if (last != nullptr && last->symbols == symbols && last->rows.end() == rows.first &&
        last->rows.count + rows.count <= kTallestTile) {
      last->rows.count += rows.count;
    } else {
      tiles_.push_back({rows, symbols});
    }
  }
  for (Tile& tile : tiles_) {
    tile.window.emplace(pool, segment, tile.rows, io_class).prefetch({tile.symbols, {}});
  }
}

void RangeRead::decode(Tile& tile) {
  Window& window = *tile.window;
  Window::Decoded decoded = window.decode({tile.symbols, {}});
  const bool complete = decoded.losses.empty();
  tile.outcome = {complete, !complete && window.was_interrupted(), window.has_queued(),
                  decoded.is_computed, window.faults()};
  tile.decoded = std::move(decoded.outputs);
  tile.window.reset();
}

ReadOutcome RangeRead::copy(std::uint64_t offset, std::span<std::uint8_t> out) {
  ReadOutcome outcome;
  std::uint8_t* next = out.data();
  for (auto [symbol, rows, skip, left] : cells_of(*segment_, run_, offset, out.size())) {
    auto tile = std::ranges::upper_bound(tiles_, rows.first, {},
                                         [](const Tile& t) { return t.rows.end(); });
    for (std::uint64_t row = rows.first; left > 0; ++tile) {
      if (tile->window) decode(*tile);
      std::ranges::move(std::exchange(tile->outcome.faults, {}),
                        std::back_inserter(outcome.faults));
      outcome.has_queued |= tile->outcome.has_queued;
      outcome.was_decoded |= tile->outcome.was_decoded;
      if (!tile->outcome.complete) {
        outcome.complete = false;
        outcome.interrupted = tile->outcome.interrupted;
        return outcome;
      }

      const Blocks& blocks = tile->decoded[(tile->symbols << (codec::kMaxShards - symbol)).count()];
      for (; left > 0 && row < tile->rows.end(); ++row, skip = 0) {
        const std::uint64_t count = std::min(left, kPayloadBytes - skip);
        next = std::copy_n(blocks.at(row - tile->rows.first) + skip, count, next);
        left -= count;
      }
    }
  }
  return outcome;
}

ReadOutcome read_run(const Pool& pool, const Segment& segment, Rows run, std::uint64_t offset,
                     std::span<std::uint8_t> out, IoClass io_class) {
  return RangeRead(pool, segment, run, offset, out.size(), io_class).copy(offset, out);
}

}  // namespace mendfs::backend
