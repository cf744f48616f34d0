#include "tools/cli/terminal.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <iostream>

#include "backend/base/text.h"

namespace mendfs::tools {
namespace {

constexpr const char* kEraseLine = "\r\x1b[K";

void to_stderr(const std::string& text) {
  std::fflush(stdout);
  std::fputs(text.c_str(), stderr);
}

bool starts_character(char byte) { return (byte & 0xc0) != 0x80; }

std::size_t characters_in(std::string_view utf8) {
  return std::ranges::count_if(utf8, starts_character);
}

}  // namespace

void say(std::string_view line) { std::puts(printable(line).c_str()); }

void warn(std::string_view line) { to_stderr("mendfs: warning: " + printable(line) + "\n"); }

void complain(std::string_view line) { to_stderr("mendfs: " + printable(line) + "\n"); }

bool is_confirmed(std::string_view question) {
  if (::isatty(STDIN_FILENO) == 0) return false;
  to_stderr(printable(question) + " [y/N] ");
  std::string answer;
  std::getline(std::cin, answer);
  return answer == "y" || answer == "Y" || answer == "yes";
}

std::vector<std::string> table(const std::vector<std::vector<std::string>>& rows,
                               std::string_view alignment) {
  std::vector<std::size_t> widths(alignment.size());
  for (const std::vector<std::string>& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths.at(i) = std::max(widths.at(i), characters_in(printable(row[i])));
    }
  }
  std::vector<std::string> lines;
  for (const std::vector<std::string>& row : rows) {
    std::string& line = lines.emplace_back();
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = printable(row[i]);
      const std::string padding(widths[i] - characters_in(cell), ' ');
      line += "  " + (alignment[i] == 'r' ? padding + cell : cell + padding);
    }
    line.erase(line.find_last_not_of(' ') + 1);
  }
  return lines;
}

std::vector<std::string> wrapped(std::string_view paragraph, std::string_view indent) {
  const std::size_t width = 100 - indent.size();
  std::vector<std::string> lines;
  while (!paragraph.empty()) {
    std::size_t end = paragraph.size() > width ? paragraph.rfind(' ', width) : paragraph.size();
    if (end == std::string_view::npos) end = std::min(paragraph.find(' '), paragraph.size());
    lines.push_back(std::string(indent).append(paragraph.substr(0, end)));
    paragraph.remove_prefix(std::min(end + 1, paragraph.size()));
  }
  return lines;
}

Screen Screen::of(int fd) {
  winsize size{};
  if (::ioctl(fd, TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row == 0) return {};
  return {size.ws_col, size.ws_row};
}

std::string Screen::fit(std::string_view line) const {
  std::string text = printable(line);
  std::size_t characters = 0;
  const auto is_past_the_edge = [&](char byte) {
    return starts_character(byte) && ++characters >= columns;
  };
  text.erase(std::ranges::find_if(text, std::ref(is_past_the_edge)), text.end());
  return text;
}

std::string bar(std::uint64_t done, std::uint64_t total) {
  constexpr std::size_t kWidth = 20;
  const double share =
      total == 0 ? 0 : std::min(static_cast<double>(done) / static_cast<double>(total), 1.0);
  const auto filled = static_cast<std::size_t>(share * kWidth);
  return fmt::format("[{}{}] {:3}%", std::string(filled, '#'), std::string(kWidth - filled, '.'),
                     static_cast<int>(share * 100));
}

ProgressLine::ProgressLine(std::string activity)
    : activity_(std::move(activity)), is_terminal_(::isatty(STDERR_FILENO) != 0) {}

ProgressLine::~ProgressLine() {
  if (is_shown_) std::fputs(kEraseLine, stderr);
}

void ProgressLine::update(std::uint64_t done, std::uint64_t total) {
  const Clock::time_point now = Clock::now();
  if (!is_terminal_ || done == 0 || done > total || now < next_update_) return;
  next_update_ = now + std::chrono::milliseconds(100);
  const double rate =
      static_cast<double>(done) / std::chrono::duration<double>(now - began_).count();
  const auto seconds_left = static_cast<std::uint64_t>(static_cast<double>(total - done) / rate);
  const std::string line =
      fmt::format("{} {} of {}, {}/s, {} left", activity_, bar(done, total), size_text(total),
                  size_text(static_cast<std::uint64_t>(rate)), duration_text(seconds_left + 1));
  to_stderr(kEraseLine + Screen::of(STDERR_FILENO).fit(line));
  is_shown_ = true;
}

}  // namespace mendfs::tools
