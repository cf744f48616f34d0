#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "codec/algebra/matrix.h"
#include "codec/layout.h"

namespace mendfs::codec {

/// A bound that follows from the structure that a family was asked for, such as an LEDC's groups.
struct Limit {
  enum Quantity { kDistance, kDimension };

  /// "d_max", "vertex cover".
  std::string name;
  Quantity quantity;
  std::size_t at_most;
  /// False if a search was cut short, so that the bound of that name may be lower still.
  bool is_exact = true;
};

/// What a construction yields, over any field. Over Field::bytes() it can become a Layout.
struct Code {
  Matrix generator;
  std::vector<Layout::Group> groups;
  /// Proven: the true minimum distance is never smaller.
  std::size_t distance;
  /// The lightest codeword that the construction knows of, if any. It bounds the distance above.
  std::vector<Element> light_word;
  std::vector<Limit> limits;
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
