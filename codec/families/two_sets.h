#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "codec/families/family.h"

namespace mendfs::codec {

/// Shards in consecutive grids, each filled row by row. Every row and every column is a group, so a
/// shard has two recovery sets that share no member.
struct Grid {
  /// Both are at least 2.
  std::size_t width;
  std::size_t height;

  [[nodiscard]] std::size_t shards() const { return width * height; }
};

/// The points of as many grids as the field holds, whose rows are cosets of one subgroup and whose
/// columns are cosets of another. Empty if the field has no such pair of subgroups.
[[nodiscard]] std::vector<Element> grid_points(const Field& field, const Grid& grid);

/// The polynomials that have degree below the size less one on every row and column, one to a row
/// of coefficients, by strictly rising degree. `points` are whole grids from grid_points().
[[nodiscard]] Matrix two_set_polynomials(const Field& field, const Grid& grid,
                                         std::span<const Element> points);

/// Tamo and Barg's code with two recovery sets: the first k of those polynomials, evaluated. There
/// are (width - 1) * (height - 1) of them for each grid.
[[nodiscard]] Code two_set_code(const Field& field, const Grid& grid,
                                std::span<const Element> points, std::size_t k);

/// "n=N,k=K,r=R1,R2".
[[nodiscard]] Family two_sets_family();

}  // namespace mendfs::codec
