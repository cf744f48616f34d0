#include "codec/families/settings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace mendfs::codec {
namespace {

const Settings::Key& read_setting_key(SpecReader& spec, std::span<const Settings::Key> keys) {
  const std::string name = spec.word();
  std::vector<std::string_view> names;
  for (const Settings::Key& key : keys) {
    if (key.name == name) return key;
    names.push_back(key.name);
  }
  spec.refuse_form(fmt::format("the settings are {}, each with '=' and a value{}",
                               fmt::join(names, ", "),
                               name.empty() ? "" : fmt::format(", and not '{:.16}'", name)));
}

void read_setting_numbers(SpecReader& spec, const Settings::Key& key,
                          std::vector<std::size_t>& numbers) {
  const std::size_t first = spec.number(fmt::format("the value of {}", key.name));
  const std::size_t last = key.kind == Settings::Key::kList ? spec.range_end(first) : first;
  for (std::size_t number = first; number <= last; ++number) numbers.push_back(number);
  if (numbers.size() > kMaxShards) {
    spec.refuse(fmt::format("{} lists over {} numbers", key.name, kMaxShards));
  }
}

/// "a", "a or b", "a, b or c".
template <class Choice>
std::string spell_choices(std::span<const Choice> choices) {
  if (choices.size() == 1) return fmt::format("{}", choices.front());
  return fmt::format("{} or {}", fmt::join(choices.first(choices.size() - 1), ", "),
                     choices.back());
}

}  // namespace

Settings::Settings(SpecReader& spec, std::initializer_list<Key> keys) : spec_(spec) {
  if (spec.at_end()) return;
  const Key* key = nullptr;
  do {
    const bool continues_list = key != nullptr && key->kind == Key::kList && spec.at_number();
    if (!continues_list) {
      key = &read_setting_key(spec, keys);
      if (has(key->name)) spec.refuse_form(fmt::format("{} is given twice", key->name));
      spec.expect('=');
    }
    Value& value = values_[key->name];
    if (key->kind == Key::kWord) {
      value.word = spec.word();
    } else {
      read_setting_numbers(spec, *key, value.numbers);
    }
  } while (spec.accept(','));
  spec.expect_end();
}

void Settings::assume(std::string_view key, std::size_t value) {
  values_.try_emplace(key, Value{.numbers = {value}});
}

std::size_t Settings::number(std::string_view key, std::size_t least, std::size_t most) const {
  const std::size_t value = list(key).front();
  if (value < least || value > most) {
    const std::string range = least == most        ? std::to_string(least)
                              : most == kMaxShards ? fmt::format("at least {}", least)
                                                   : fmt::format("from {} to {}", least, most);
    spec_.refuse(fmt::format("{} cannot be {}, as it must be {}", key, value, range));
  }
  return value;
}

std::size_t Settings::number_among(std::string_view key,
                                   std::initializer_list<std::size_t> choices) const {
  const std::size_t value = list(key).front();
  if (std::ranges::find(choices, value) == choices.end()) {
    spec_.refuse(fmt::format("{} cannot be {}, as it must be {}", key, value,
                             spell_choices<std::size_t>(choices)));
  }
  return value;
}

const std::vector<std::size_t>& Settings::list(std::string_view key) const {
  return value_of(key).numbers;
}

std::size_t Settings::word_among(std::string_view key,
                                 std::span<const std::string_view> choices) const {
  const auto found = std::ranges::find(choices, value_of(key).word);
  if (found == choices.end()) {
    spec_.refuse(
        fmt::format("with these settings, {} can only be {}", key, spell_choices(choices)));
  }
  return found - choices.begin();
}

void Settings::allow_only(std::initializer_list<std::string_view> keys,
                          std::string_view variant) const {
  for (const auto& [key, value] : values_) {
    if (std::ranges::find(keys, key) == keys.end()) {
      spec_.refuse(fmt::format("{} does not go with {}", key, variant));
    }
  }
}

const Settings::Value& Settings::value_of(std::string_view key) const {
  const auto found = values_.find(key);
  if (found == values_.end()) spec_.refuse(fmt::format("{} is missing", key));
  return found->second;
}

}  // namespace mendfs::codec
