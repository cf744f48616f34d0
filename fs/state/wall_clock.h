#pragma once

#include <ctime>

#include "meta/tree.h"

namespace mendfs::fs {

/// For time stamps and the scrub schedule. Nothing that keeps data safe depends on it.
[[nodiscard]] inline meta::Time wall_clock() {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME, &now);
  return {now.tv_sec, static_cast<std::uint32_t>(now.tv_nsec)};
}

}  // namespace mendfs::fs
