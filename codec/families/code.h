#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "codec/algebra/matrix.h"
#include "codec/layout.h"

namespace mendfs::codec {

/// What a construction yields, over any field. Over Field::bytes() it can become a Layout.
struct Code {
  Matrix generator;
  std::vector<Layout::Group> groups;
  /// Proven: the true minimum distance is never smaller.
  std::size_t distance;
};

/// A code, and the part of its spec after the colon in canonical spelling.
struct NamedCode {
  std::string arguments;
  Code code;
};

/// Splits the indices below `count` into `parts` runs whose sizes differ by at most one, the larger
/// first.
[[nodiscard]] inline std::vector<Layout::Group> even_groups(std::size_t count, std::size_t parts) {
  std::vector<Layout::Group> groups;
  for (std::size_t next = 0; groups.size() < parts; next += groups.back().size()) {
    groups.push_back(index_range(next, count / parts + (groups.size() < count % parts ? 1 : 0)));
  }
  return groups;
}

}  // namespace mendfs::codec
