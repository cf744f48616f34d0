#pragma once

#include <cstddef>
#include <initializer_list>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "codec/families/spec_reader.h"

namespace mendfs::codec {

/// The part of a spec that reads "n=9,k=4", in any order. Each accessor refuses the spec if its key
/// is missing or its value is out of range, and says what would do.
class Settings {
 public:
  struct Key {
    /// A list is numbers and ranges, such as "0,2,4-6". It runs until the next key.
    enum Kind { kNumber, kList, kWord };

    /// Must outlive the settings.
    std::string_view name;
    Kind kind = kNumber;
  };

  /// Reads the rest of `spec`, which may be nothing. It takes each of `keys` at most once, and no
  /// other. `spec` must outlive the settings.
  Settings(SpecReader& spec, std::initializer_list<Key> keys);

  [[nodiscard]] bool has(std::string_view key) const { return values_.contains(key); }

  /// Gives a number to `key` if the spec did not.
  void assume(std::string_view key, std::size_t value);

  [[nodiscard]] std::size_t number(std::string_view key, std::size_t least = 1,
                                   std::size_t most = kMaxShards) const;
  [[nodiscard]] std::size_t number_among(std::string_view key,
                                         std::initializer_list<std::size_t> choices) const;

  /// In the order given, and never empty.
  [[nodiscard]] const std::vector<std::size_t>& list(std::string_view key) const;

  /// The place of the key's word in `choices`.
  [[nodiscard]] std::size_t word_among(std::string_view key,
                                       std::span<const std::string_view> choices) const;

  /// Refuses every key but `keys`, as meaningless for `variant`.
  void allow_only(std::initializer_list<std::string_view> keys, std::string_view variant) const;

 private:
  struct Value {
    std::vector<std::size_t> numbers;
    std::string word;
  };

  [[nodiscard]] const Value& value_of(std::string_view key) const;

  const SpecReader& spec_;
  std::map<std::string_view, Value> values_;
};

}  // namespace mendfs::codec
