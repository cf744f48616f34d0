#pragma once

#include <span>
#include <vector>

#include "backend/segment/window.h"

namespace mendfs::backend {

struct ReadOutcome {
  /// False if some of the bytes cannot be decoded. The buffer is then undefined.
  bool complete = true;
  /// It is incomplete, and may be so only because a disk went away or the machine ran short.
  bool interrupted = false;
  /// What the read ran into, whether or not it got round it.
  std::vector<ShardFault> faults;
};

/// Fills `out` with the bytes at `offset` of a run, reading from all the disks involved at once.
[[nodiscard]] ReadOutcome read_run(const Pool& pool, const Segment& segment, Rows run,
                                   std::uint64_t offset, std::span<std::uint8_t> out,
                                   Lane lane = Lane::kRead);

}  // namespace mendfs::backend
