#pragma once

#include <algorithm>
#include <atomic>

#include "backend/base/bytes.h"
#include "backend/runtime/runtime.h"

namespace mendfs::backend {

/// A moving average of a disk's read latency. Any thread may use it.
class Latency {
 public:
  void note(Clock::duration time, std::uint64_t bytes) {
    time /= static_cast<Clock::rep>(1 + bytes / (256 * kKiB));
    const Clock::duration before = get();
    // Cap each sample, so that one stall, such as a spin-up, barely moves the average.
    average_ = before == Clock::duration::zero()
                   ? time
                   : (7 * before + std::min(time, 4 * before + kLeeway)) / 8;
    noted_at_ = Clock::now();
  }

  /// Zero if there has been no read for a long time.
  [[nodiscard]] Clock::duration get() const {
    return Clock::now() < noted_at_.load() + kMemory ? average_.load() : Clock::duration::zero();
  }

 private:
  static constexpr std::chrono::milliseconds kLeeway{10};
  static constexpr std::chrono::minutes kMemory{1};

  std::atomic<Clock::duration> average_{};
  std::atomic<Clock::time_point> noted_at_{};
};

}  // namespace mendfs::backend
