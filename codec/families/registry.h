#pragma once

#include <span>
#include <string_view>

#include "codec/families/code.h"
#include "codec/families/spec_reader.h"

namespace mendfs::codec {

struct Family {
  /// The part of a spec before the colon.
  std::string_view name;
  /// A whole spec that works.
  std::string_view example;
  /// Reads all that follows the colon, and builds the code over Field::bytes() or refuses.
  NamedCode (*read)(SpecReader& spec);
};

[[nodiscard]] std::span<const Family> families();

/// Reads the name and the colon, and has later refusals suggest that family's example.
[[nodiscard]] const Family& read_family(SpecReader& spec);

}  // namespace mendfs::codec
