#pragma once

#include "backend/runtime/runtime.h"
#include "meta/tree.h"

namespace mendfs::fs {

/// For time stamps and the scrub schedule. Nothing that keeps data safe depends on it.
[[nodiscard]] inline meta::Time wall_clock() {
  const std::chrono::nanoseconds now = Runtime::current().wall_time();
  const auto seconds = std::chrono::floor<std::chrono::seconds>(now);
  return {seconds.count(), static_cast<std::uint32_t>((now - seconds).count())};
}

}  // namespace mendfs::fs
