#pragma once

#include <algorithm>
#include <chrono>

#include "backend/base/ticker.h"

namespace mendfs {

/// The pause before background work that failed is tried again. Each try wakes the disks, so it
/// doubles, up to an hour.
class Backoff {
 public:
  /// Returns the pause.
  Clock::duration note_failure() {
    pause_ =
        std::clamp<Clock::duration>(2 * pause_, std::chrono::seconds(1), std::chrono::hours(1));
    resume_at_ = Clock::now() + pause_;
    return pause_;
  }
  void reset() { *this = {}; }
  [[nodiscard]] bool is_pausing() const { return Clock::now() < resume_at_; }

 private:
  Clock::duration pause_{};
  Clock::time_point resume_at_;
};

}  // namespace mendfs
