#pragma once

#include <algorithm>

#include "backend/base/bytes.h"
#include "backend/runtime/runtime.h"

namespace mendfs::fs {

/// Works out how much bulk writers may buffer while some program is calling fsync, which has to
/// wait for all of it: what the disks clear in a few times the time of a record. For one thread.
class Backlog {
 public:
  /// How long the limit outlasts an fsync.
  static constexpr std::chrono::seconds kLifetime{2};

  // Records are slower beside bulk data, and a limit that followed them up would make them slower
  // still. So the estimate falls quickly and rises slowly.
  void note_record(Clock::duration time) {
    record_time_ = time < record_time_ ? (record_time_ + time) / 2
                                       : std::min(time, record_time_ + record_time_ / 32 + kTick);
  }

  void note_stored(std::uint64_t bytes, Clock::duration time) {
    if (bytes < kMiB) return;
    stored_bytes_ = stored_bytes_ * 3 / 4 + bytes;
    storing_time_ = storing_time_ * 3 / 4 + time;
  }

  [[nodiscard]] std::uint64_t limit() const {
    const double share =
        std::chrono::duration<double>(kRecordTimes * record_time_) / (storing_time_ + kTick);
    return std::max(kLeastLimit,
                    static_cast<std::uint64_t>(share * static_cast<double>(stored_bytes_)));
  }

 private:
  static constexpr int kRecordTimes = 4;
  /// Enough for the largest request, with some left for small writers.
  static constexpr std::uint64_t kLeastLimit = 2 * kMiB;
  static constexpr std::chrono::microseconds kTick{1};

  Clock::duration record_time_ = std::chrono::milliseconds(10);
  std::uint64_t stored_bytes_ = 0;
  Clock::duration storing_time_{};
};

}  // namespace mendfs::fs
