#include "backend/runtime/repeat_filter.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace mendfs {
namespace {

constexpr std::chrono::minutes kFoldingTime(1);
/// Enough to name every disk of an enclosure when the whole enclosure fails.
constexpr std::size_t kMostOfAKind = 24;

std::string without_numbers(const std::string& line) {
  std::string shape;
  for (const char c : line) {
    if (std::isdigit(static_cast<unsigned char>(c)) == 0) shape += c;
  }
  return shape;
}

}  // namespace

bool RepeatFilter::lets_through(const std::string& line, Clock::time_point now) {
  Kind& kind = kinds_.try_emplace(without_numbers(line), Kind{now}).first->second;
  if (kind.passed.size() < kMostOfAKind && std::ranges::count(kind.passed, line) == 0) {
    kind.passed.push_back(line);
    return true;
  }
  ++kind.held;
  kind.last_held = line;
  return false;
}

std::vector<std::string> RepeatFilter::summaries(Clock::time_point now) {
  std::vector<std::string> lines;
  std::erase_if(kinds_, [&](const auto& entry) {
    const Kind& kind = entry.second;
    if (now - kind.since < kFoldingTime) return false;
    if (kind.held > 0) {
      lines.push_back(fmt::format("{} more like this: {}", kind.held, kind.last_held));
    }
    return true;
  });
  return lines;
}

}  // namespace mendfs
