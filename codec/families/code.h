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

/// The code that `rows` span, in systematic form: reduced row echelon, with leftmost pivots. Its
/// distance is at least `distance`, and a short search may prove more. Its light word is the
/// lighter of `light_word`, which is a codeword or empty, and the best that elimination turns up.
[[nodiscard]] Code systematic_code(const Matrix& rows, std::vector<Layout::Group> groups,
                                   std::size_t distance, std::vector<Element> light_word = {});

/// The same code over Field::bytes(), with the same distance and repair sets. Its field must be one
/// of byte_subfields().
[[nodiscard]] Code over_bytes(Code code);

/// Adds a check for each group: that its shards sum to zero.
void append_group_sums(Matrix& checks, const std::vector<Layout::Group>& groups);

/// The shards below `n` that are congruent modulo `period`, which divides n.
[[nodiscard]] std::vector<Layout::Group> residue_groups(std::size_t n, std::size_t period);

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
