#pragma once

#include <map>
#include <string>
#include <vector>

#include "backend/runtime/runtime.h"

namespace mendfs {

/// Suppresses repeated log lines. Per minute, a line passes once, and only a few pass that differ
/// just in their numbers. The rest are counted and summarised later. For one thread at a time.
class RepeatFilter {
 public:
  [[nodiscard]] bool lets_through(const std::string& line, Clock::time_point now);

  /// One summary for each kind of line whose minute is over, and of which some were suppressed.
  [[nodiscard]] std::vector<std::string> summaries(Clock::time_point now);

 private:
  struct Kind {
    Clock::time_point since;
    std::vector<std::string> passed;
    std::string last_held;
    std::size_t held = 0;
  };
  std::map<std::string, Kind> kinds_;
};

}  // namespace mendfs
