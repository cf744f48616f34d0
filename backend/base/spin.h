#pragma once

#include <algorithm>
#include <thread>
#include <utility>

#include "backend/base/ticker.h"

namespace mendfs {

/// Looks at `condition` until it holds or `time` has passed, without sleeping: for waits that are
/// likely to be shorter than falling asleep and being woken. Other threads get the CPU meanwhile.
///
/// On a busy machine each of those turns costs a whole time slice, where a sleeper would be woken
/// at once. So a thread that has lost much time that way only looks once, for a while.
template <typename Condition>
bool spin_until(Condition condition, Clock::duration time) {
  constexpr std::chrono::milliseconds kTimeSlice(1);
  constexpr int kRestPerLoss = 50;
  constexpr std::chrono::milliseconds kLeeway(400);
  constexpr std::chrono::seconds kLongestRest(1);
  thread_local Clock::time_point paid_off_at;

  Clock::time_point now = Clock::now();
  const Clock::time_point end = paid_off_at > now + kLeeway ? now : now + time;
  while (!condition()) {
    if (now >= end) return false;
    std::this_thread::yield();
    const Clock::time_point before = std::exchange(now, Clock::now());
    if (now - before < kTimeSlice) continue;
    paid_off_at =
        std::min(std::max(paid_off_at, now) + kRestPerLoss * (now - before), now + kLongestRest);
  }
  return true;
}

}  // namespace mendfs
