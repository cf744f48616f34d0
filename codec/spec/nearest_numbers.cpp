#include "codec/spec/nearest_numbers.h"

#include <algorithm>
#include <cstdlib>

#include "codec/index_set.h"

namespace mendfs::codec {
namespace {

using VariationTest = std::function<bool(const NumberedText&)>;

/// For each kind of variation. Any value of any of four numbers is within it.
constexpr std::size_t kMaxVariations = 4 * (kMaxShards + 1);

/// Moves the i-th number by `step`, unless that takes it where no family allows one.
bool shift_number(NumberedText& text, std::size_t i, int step) {
  std::size_t& value = text.numbers[i].value;
  const int shifted = static_cast<int>(std::min(value, kMaxShards + 1)) + step;
  value = shifted;
  return shifted >= 0 && value <= kMaxShards;
}

bool vary_one_number(const NumberedText& text, const VariationTest& works) {
  std::vector<bool> is_settled(text.numbers.size());
  std::size_t tries = 0;
  for (int size = 1; size <= static_cast<int>(kMaxShards) + 1 && tries < kMaxVariations; ++size) {
    for (const int step : {-size, size}) {
      for (std::size_t i = 0; i < is_settled.size(); ++i) {
        NumberedText varied = text;
        if (is_settled[i] || !shift_number(varied, i, step)) continue;
        is_settled[i] = works(varied);
        ++tries;
      }
    }
  }
  return std::ranges::count(is_settled, true) > 0;
}

/// Tries each pair of numbers with the given steps, and returns how many variations work.
std::size_t shift_each_pair(const NumberedText& text, int first_step, int second_step,
                            const VariationTest& works) {
  std::size_t found = 0;
  for (std::size_t i = 0; i < text.numbers.size(); ++i) {
    for (std::size_t j = i + 1; j < text.numbers.size(); ++j) {
      NumberedText varied = text;
      if (shift_number(varied, i, first_step) && shift_number(varied, j, second_step) &&
          works(varied)) {
        ++found;
      }
    }
  }
  return found;
}

bool vary_two_numbers(const NumberedText& text, const VariationTest& works) {
  const std::size_t pairs = text.numbers.size() * (text.numbers.size() - 1) / 2;
  std::size_t found = 0;
  // All sums of two steps up to `total` make 2 * total * (total - 1) variations for each pair.
  for (int total = 2; found == 0 && pairs > 0 && pairs * 2 * total * (total - 1) <= kMaxVariations;
       ++total) {
    for (int first = 1 - total; first < total; ++first) {
      if (first == 0) continue;
      found += shift_each_pair(text, first, std::abs(first) - total, works);
      found += shift_each_pair(text, first, total - std::abs(first), works);
    }
  }
  return found > 0;
}

void scale_numbers_down(const NumberedText& text, const VariationTest& works) {
  const std::size_t largest =
      std::ranges::max(text.numbers, {}, &NumberedText::Number::value).value;
  for (std::size_t scaled = std::min(largest, kMaxShards); scaled > 0; --scaled) {
    NumberedText varied = text;
    for (NumberedText::Number& number : varied.numbers) {
      number.value = (number.value * scaled + largest - 1) / largest;
    }
    if (works(varied)) return;
  }
}

}  // namespace

void vary_numbers(const NumberedText& text, const VariationTest& works) {
  if (text.numbers.empty() || vary_one_number(text, works) || vary_two_numbers(text, works)) return;
  scale_numbers_down(text, works);
}

NumberedText with_numbers_of(NumberedText model, const NumberedText& given) {
  bool is_keyed = false;
  for (NumberedText::Number& number : model.numbers) {
    const auto same = std::ranges::find(given.numbers, number.key(), &NumberedText::Number::key);
    if (number.key().empty() || same == given.numbers.end()) continue;
    number.value = same->value;
    is_keyed = true;
  }
  if (is_keyed) return model;
  for (std::size_t i = 0; i < std::min(model.numbers.size(), given.numbers.size()); ++i) {
    model.numbers[i].value = given.numbers[i].value;
  }
  return model;
}

NumberedText with_gaps_closed(NumberedText text) {
  std::vector<std::size_t*> members;
  IndexSet listed;
  bool in_list = false;
  for (NumberedText::Number& number : text.numbers) {
    in_list = number.lead == "@" || (in_list && (number.lead == "," || number.lead == "-"));
    if (!in_list) continue;
    const std::size_t first = number.lead == "-" ? *members.back() : number.value;
    listed |= first_indices(number.value + 1) & ~first_indices(first);
    members.push_back(&number.value);
  }
  for (std::size_t* member : members) *member = (listed & first_indices(*member)).count();
  return text;
}

}  // namespace mendfs::codec
