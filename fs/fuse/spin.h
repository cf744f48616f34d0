#pragma once

#include <thread>

#include "backend/runtime/runtime.h"

namespace mendfs::fs {

/// Polls `condition` until it holds or `time` has passed, yielding the CPU but not sleeping. For
/// waits that are likely to be shorter than a sleep and a wake-up.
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
