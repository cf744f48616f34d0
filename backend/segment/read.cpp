#include "backend/segment/read.h"

#include <algorithm>

namespace mendfs::backend {
namespace {

struct CellRead {
  CellRange range;
  codec::Selection wanted;
  Window window;
};

/// Copies a range out of its blocks, leaving the seals behind. Returns the end of what it wrote.
std::uint8_t* copy_payload(const Blocks& blocks, const CellRange& range, std::uint8_t* out) {
  std::uint64_t skip = range.skip;
  std::uint64_t left = range.length;
  for (std::size_t row = 0; left > 0; ++row, skip = 0) {
    const std::uint64_t count = std::min(left, kPayloadBytes - skip);
    out = std::copy_n(blocks.at(row) + skip, count, out);
    left -= count;
  }
  return out;
}

}  // namespace

ReadOutcome read_run(const Pool& pool, const Segment& segment, Rows run, std::uint64_t offset,
                     std::span<std::uint8_t> out, Lane lane) {
  std::vector<CellRead> cells;
  for (std::uint64_t done = 0; done < out.size(); done += cells.back().range.length) {
    const CellRange range = locate(segment, run, offset + done, out.size() - done);
    cells.push_back({range,
                     {codec::IndexSet().set(range.symbol), {}},
                     Window(pool, segment, range.rows, lane)});
    cells.back().window.prefetch(cells.back().wanted);
  }

  ReadOutcome outcome;
  std::uint8_t* next = out.data();
  for (auto& [range, wanted, window] : cells) {
    const Window::Decoded decoded = window.decode(wanted);
    std::ranges::copy(window.faults(), std::back_inserter(outcome.faults));
    outcome.complete = decoded.losses.empty();
    outcome.interrupted = !outcome.complete && window.was_interrupted();
    if (!outcome.complete) break;
    next = copy_payload(decoded.outputs.front(), range, next);
  }
  return outcome;
}

}  // namespace mendfs::backend
