#pragma once

#include <thread>

#include "backend/runtime/runtime.h"

namespace mendfs::fs {

/// Looks at `condition` until it holds or `time` has passed, without sleeping: for waits that are
/// likely to be shorter than falling asleep and being woken. Other threads get the CPU meanwhile.
template <typename Condition>
bool spin_until(Condition condition, Clock::duration time) {
  const Clock::time_point end = Clock::now() + time;
  while (!condition()) {
    if (Clock::now() >= end) return false;
    std::this_thread::yield();
  }
  return true;
}

}  // namespace mendfs::fs
