#pragma once

#include <map>
#include <string>
#include <vector>

#include "backend/runtime/runtime.h"

namespace mendfs {

/// Keeps a log readable. Within a minute a line passes once, and of lines that differ only in their
/// numbers, a few do; the rest are counted, and summed up afterwards. For one thread at a time.
class Folding {
 public:
  [[nodiscard]] bool lets_through(const std::string& line, Clock::time_point now);

  /// One line for each kind whose minute is over, and of which some were held back.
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
