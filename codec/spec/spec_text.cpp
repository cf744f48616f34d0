#include "codec/spec/spec_text.h"

#include <algorithm>
#include <utility>

#include "codec/families/characters.h"

namespace mendfs::codec {

std::string tidy_spec(std::string_view spec) {
  std::string text;
  bool after_space = false;
  for (const char c : spec) {
    if (after_space && is_digit(c) && !text.empty() && is_digit(text.back())) text += ' ';
    after_space = is_space(c);
    if (!after_space) text += to_lower(c);
  }
  return text;
}

std::string join_spec(std::string_view family, std::string_view arguments) {
  return std::string(family).append(arguments.empty() ? "" : ":").append(arguments);
}

std::string_view NumberedText::Number::key() const {
  const auto last = std::find_if(lead.rbegin(), lead.rend(), is_lower);
  return {std::find_if_not(last, lead.rend(), is_lower).base(), last.base()};
}

NumberedText::NumberedText(std::string_view text) {
  constexpr std::size_t kHuge = 1'000'000;
  for (const char c : text) {
    if (!is_digit(c)) {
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
