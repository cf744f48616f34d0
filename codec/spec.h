#pragma once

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

/// Builds the code that `spec` names. Throws a LayoutError that is short and printable, whatever
/// the input was, and gives the reason and the nearest specs that work.
[[nodiscard]] NamedCode construct(std::string_view spec);

}  // namespace mendfs::codec
