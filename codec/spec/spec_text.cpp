#include "codec/spec/spec_text.h"

#include <algorithm>
#include <utility>

namespace mendfs::codec {
namespace {

// Unlike <cctype>, this does not depend on the locale.
bool is_between(char c, char first, char last) { return c >= first && c <= last; }

}  // namespace

std::string tidy_spec(std::string_view spec) {
  std::string text;
  bool after_space = false;
  for (const char c : spec) {
    const bool is_blank = c == ' ' || is_between(c, '\t', '\r');
    if (after_space && is_between(c, '0', '9') && !text.empty() &&
        is_between(text.back(), '0', '9')) {
      text += ' ';
    }
    if (!is_blank) text += is_between(c, 'A', 'Z') ? static_cast<char>(c - 'A' + 'a') : c;
    after_space = is_blank;
  }
  return text;
}

std::string join_spec(std::string_view family, std::string_view arguments) {
  return std::string(family).append(arguments.empty() ? "" : ":").append(arguments);
}

std::string_view NumberedText::Number::key() const {
  const auto is_letter = [](char c) { return is_between(c, 'a', 'z'); };
  const auto last = std::find_if(lead.rbegin(), lead.rend(), is_letter);
  return {std::find_if_not(last, lead.rend(), is_letter).base(), last.base()};
}

NumberedText::NumberedText(std::string_view text) {
  constexpr std::size_t kHuge = 1'000'000;
  for (const char c : text) {
    if (!is_between(c, '0', '9')) {
      tail += c;
      continue;
    }
    if (numbers.empty() || !tail.empty()) numbers.push_back({std::exchange(tail, {}), 0});
    numbers.back().value = std::min(kHuge, 10 * numbers.back().value + (c - '0'));
  }
}

std::string NumberedText::spelling() const {
  std::string text;
  for (const Number& number : numbers) {
    text.append(number.lead).append(std::to_string(number.value));
  }
  return text + tail;
}

}  // namespace mendfs::codec
