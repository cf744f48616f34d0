#pragma once

#include <cstddef>
#include <vector>

#include "codec/algebra/matrix.h"

namespace mendfs::codec {

/// The span of some of a matrix's columns, to which more are added one by one and in any order.
class Span {
 public:
  explicit Span(const Matrix& vectors);

  /// Returns whether the column was independent of those before it.
  bool add(std::size_t column);

  void clear() { pivots_.clear(); }

  [[nodiscard]] std::size_t rank() const { return pivots_.size(); }

  /// The work done since the last call, in cells.
  [[nodiscard]] std::size_t take_work();

 private:
  /// One vector a row.
  Matrix vectors_;
  /// Row i is zero before pivots_[i] and at the earlier pivots, and -1 at its own.
  Matrix basis_;
  std::vector<std::size_t> pivots_;
  std::size_t work_ = 0;
};

}  // namespace mendfs::codec
