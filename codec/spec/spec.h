#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "codec/families/code.h"

namespace mendfs::codec {

/// A code over bytes with all that its family knows of it, which is more than a Layout keeps.
struct NamedCode {
  /// In canonical spelling.
  std::string spec;
  Code code;

  [[nodiscard]] Layout layout() const;
};

/// Builds the code that `spec` names. Case and spaces are ignored, but a space between two digits
/// is refused, as it could stand for a separator as well as for nothing.
///
/// Throws a LayoutError that is short and printable, whatever the input was. It reads
/// "bad layout SPEC: REASON; try A or B or C", with one to three of the nearest specs that work.
[[nodiscard]] NamedCode construct(std::string_view spec);

/// The canonical spelling of `spec`, or nothing if construct() would refuse it. It is quick, as it
/// builds nothing and looks for no other spec.
[[nodiscard]] std::optional<std::string> canonical_spec(std::string_view spec);

/// Whether `spec` is refused for its punctuation or its keys, which no change of numbers can mend.
[[nodiscard]] bool is_malformed_spec(std::string_view spec);

}  // namespace mendfs::codec
