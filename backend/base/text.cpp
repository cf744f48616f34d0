#include "backend/base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace mendfs {
namespace {

struct CodePoint {
  char32_t value = 0;
  /// Zero if the text does not start with well-formed UTF-8.
  std::size_t length = 0;
};

CodePoint first_code_point(std::string_view text) {
  const auto lead = static_cast<std::uint8_t>(text.front());
  if (lead < 0x80) return {lead, 1};
  if (lead < 0xc2 || lead > 0xf4) return {};
  const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (text.size() < length) return {};
  char32_t value = lead & (0x7fU >> length);
  for (const std::uint8_t byte : bytes_of(text.substr(1, length - 1))) {
    if ((byte & 0xc0) != 0x80) return {};
    value = value << 6 | (byte & 0x3fU);
  }
  const bool overlong = value < (length == 3 ? 0x800U : length == 4 ? 0x10000U : 0x80U);
  const bool surrogate = value >= 0xd800 && value <= 0xdfff;
  return overlong || surrogate || value > 0x10ffff ? CodePoint{} : CodePoint{value, length};
}

/// C0 and C1 controls, and the marks that reorder the text around them.
bool is_control(char32_t c) {
  return c < 0x20 || (c >= 0x7f && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) ||
         (c >= 0x2066 && c <= 0x2069);
}

std::string escaped(std::string_view text, bool controls) {
  std::string out;
  while (!text.empty()) {
    const CodePoint point = first_code_point(text);
    const std::string_view head = text.substr(0, std::max<std::size_t>(point.length, 1));
    if (point.length == 0 || (controls && is_control(point.value))) {
      for (const std::uint8_t byte : bytes_of(head)) out += fmt::format("\\x{:02x}", byte);
    } else {
      out += head;
    }
    text.remove_prefix(head.size());
  }
  return out;
}

std::string replacing(std::string_view text, char from, std::string_view to) {
  std::string out;
  for (const char& c : text) out += c == from ? to : std::string_view(&c, 1);
  return out;
}

}  // namespace

std::string as_utf8(std::string_view bytes) { return escaped(bytes, false); }

std::string printable(std::string_view bytes) { return escaped(bytes, true); }

std::string shell_quoted(std::string_view bytes) {
  constexpr std::string_view kPlain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-+:,@=";
  if (!bytes.empty() && bytes.find_first_not_of(kPlain) == std::string_view::npos) {
    return std::string(bytes);
  }
  if (printable(bytes) == bytes) return fmt::format("'{}'", replacing(bytes, '\'', R"('\'')"));
  return fmt::format("$'{}'", printable(replacing(replacing(bytes, '\\', R"(\\)"), '\'', R"(\')")));
}

std::string to_hex(ByteView bytes) {
  std::string hex;
  for (const std::uint8_t byte : bytes) hex += fmt::format("{:02x}", byte);
  return hex;
}

std::string from_hex(std::string_view hex) {
  std::string bytes;
  for (; !hex.empty(); hex.remove_prefix(2)) {
    std::uint8_t byte = 0;
    const char* const digits = hex.data();
    if (hex.size() < 2 || std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) {
      throw Error(EINVAL, "expected pairs of hexadecimal digits");
    }
    bytes.push_back(static_cast<char>(byte));
  }
  return bytes;
}

std::string size_text(std::uint64_t bytes) {
  if (bytes < kKiB) return fmt::format("{} B", bytes);
  constexpr std::array kUnits = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  double value = static_cast<double>(bytes) / kKiB;
  std::size_t unit = 0;
  for (; value >= kKiB; ++unit) value /= kKiB;
  return fmt::format("{:.1f} {}", value, kUnits.at(unit));
}

std::string duration_text(std::uint64_t seconds) {
  constexpr std::uint64_t kMinute = 60;
  constexpr std::uint64_t kHour = 60 * kMinute;
  constexpr std::uint64_t kDay = 24 * kHour;
  if (seconds < 2 * kMinute) return fmt::format("{} s", seconds);
  if (seconds < 2 * kHour) return fmt::format("{} min", divide_up(seconds, kMinute));
  if (seconds < 2 * kDay) return fmt::format("{} h", divide_up(seconds, kHour));
  return fmt::format("{} days", divide_up(seconds, kDay));
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace mendfs
