#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "backend/runtime/runtime.h"

namespace mendfs::tools {

// Each of these takes any bytes, and prints them as text.

void say(std::string_view line);
void warn(std::string_view line);
void complain(std::string_view line);

/// Asks for a yes. False at once if there is no terminal to ask on.
[[nodiscard]] bool is_confirmed(std::string_view question);

/// Lines up `rows` in columns. A column is to the right where `alignment` has an 'r'.
[[nodiscard]] std::vector<std::string> table(const std::vector<std::vector<std::string>>& rows,
                                             std::string_view alignment);

/// Breaks `paragraph` at spaces into lines of at most 100 columns, each of which begins with
/// `indent`.
[[nodiscard]] std::vector<std::string> wrapped(std::string_view paragraph,
                                               std::string_view indent = "");

struct Screen {
  std::size_t columns = SIZE_MAX;
  std::size_t rows = SIZE_MAX;

  /// Without limits if `fd` is not a terminal that knows its size.
  [[nodiscard]] static Screen of(int fd);

  /// `line` made printable, and cut so that it does not wrap.
  [[nodiscard]] std::string fit(std::string_view line) const;
};

/// "[######......]  50%".
[[nodiscard]] std::string bar(std::uint64_t done, std::uint64_t total);

/// Shows a long job's progress, rate and time left on stderr, if that is a terminal.
class ProgressLine {
 public:
  explicit ProgressLine(std::string activity);
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void update(std::uint64_t done, std::uint64_t total);

 private:
  std::string activity_;
  bool is_terminal_;
  bool is_shown_ = false;
  Clock::time_point began_ = Clock::now();
  Clock::time_point next_update_ = began_;
};

}  // namespace mendfs::tools
