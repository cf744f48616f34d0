#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

// A spec as mere text, whatever its family would make of it.

namespace mendfs::codec {

/// In lower case and without spaces, but for one wherever they part two digits.
[[nodiscard]] std::string tidy_spec(std::string_view spec);

/// "family:arguments", or the bare family if there are none.
[[nodiscard]] std::string join_spec(std::string_view family, std::string_view arguments);

/// Text cut into its numbers and what stands around them.
struct NumberedText {
  struct Number {
    /// The text since the last number.
    std::string lead;
    /// Huge values are cut down to some that are still far too large.
    std::size_t value;

    /// The last word of `lead`: "k" in ",k=".
    [[nodiscard]] std::string_view key() const;
  };

  explicit NumberedText(std::string_view text);

  [[nodiscard]] std::string spelling() const;

  std::vector<Number> numbers;
  std::string tail;
};

}  // namespace mendfs::codec
