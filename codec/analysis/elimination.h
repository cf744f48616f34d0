#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codec/algebra/matrix.h"

namespace mendfs::codec {

/// Gaussian elimination for a depth-first walk over the independent sets of a matrix's columns,
/// each in ascending order. Sets that begin alike share the work on their beginning.
class Elimination {
 public:
  explicit Elimination(Matrix vectors);

  /// Starts again, on a matrix of the same shape.
  void restart(const Matrix& vectors);

  /// How many columns are chosen.
  [[nodiscard]] std::size_t depth() const { return depth_; }

  /// The combinations of the rows that are zero in the chosen columns. Only the columns after all
  /// of those are kept up.
  [[nodiscard]] const Matrix& rest() const { return levels_[depth_]; }

  /// Whether the chosen columns span `column`, which comes after all of them.
  [[nodiscard]] bool spans(std::size_t column) const;

  /// Chooses a column that comes after the chosen ones, and that they do not span. Returns the
  /// work that it took, in cells. The columns from `end` on are out of use until the next pop().
  std::size_t push(std::size_t column, std::size_t end = SIZE_MAX);

  /// Takes back the last choice.
  void pop() { --depth_; }

  /// The work of pushing every set of up to `depth` columns, if all are independent.
  [[nodiscard]] static double work_to_walk(std::size_t rows, std::size_t columns,
                                           std::size_t depth);

 private:
  /// Entry i holds the later columns modulo the first i choices, and so has i rows fewer.
  std::vector<Matrix> levels_;
  std::size_t depth_ = 0;
};

}  // namespace mendfs::codec
