#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "codec/families/code.h"
#include "codec/families/spec_reader.h"

namespace mendfs::codec {

/// A spec that has been accepted.
struct Recipe {
  /// The part after the colon, in canonical spelling.
  std::string arguments;
  /// Builds the code over Field::bytes(). It cannot fail, and always gives the same code.
  std::function<Code()> build;
};

struct Family {
  /// The part of a spec before the colon.
  std::string_view name;
  /// One or two sentences on what it is good for.
  std::string_view summary;
  /// Whole specs that work, in canonical spelling, the most useful first.
  std::vector<std::string_view> examples;
  /// Reads all that follows the colon, or refuses. It is quick, since the search for the nearest
  /// spec that works calls it many times: what takes long belongs in Recipe::build.
  Recipe (*read)(SpecReader& spec);
};

}  // namespace mendfs::codec
