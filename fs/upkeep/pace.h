#pragma once

#include <atomic>
#include <cstdint>

namespace mendfs::fs {

/// How fast some upkeep may go. Any thread may change it while that runs.
struct Pace {
  explicit Pace(std::uint64_t rate) : bytes_per_second(rate) {}

  std::atomic<bool> is_paused = false;
  /// Zero is no limit.
  std::atomic<std::uint64_t> bytes_per_second;
};

}  // namespace mendfs::fs
