#include "codec/families/ledc/mds.h"

#include <algorithm>

#include "codec/index_set.h"

namespace mendfs::codec::ledc {
namespace {

/// The minors whose first row and column meet at some entry are, but for that factor, the minors of
/// its Schur complement below and to the right. So each costs one step of elimination.
bool has_no_zero_minor(const Matrix& matrix, Budget& budget) {
  constexpr std::size_t kMatrixOverhead = 32;
  const Field& field = matrix.field();
  budget.spend(matrix.cells().size() + kMatrixOverhead);
  if (budget.exhausted() || std::ranges::count(matrix.cells(), 0) > 0) return false;
  for (std::size_t r = 0; r + 1 < matrix.rows(); ++r) {
    for (std::size_t c = 0; c + 1 < matrix.columns(); ++c) {
      const Element factor = field.negate(field.inverse(matrix(r, c)));
      Matrix rest(field, matrix.rows() - r - 1, matrix.columns() - c - 1);
      for (std::size_t below = 0; below < rest.rows(); ++below) {
        const std::span<const Element> row = matrix.row(r + 1 + below);
        std::ranges::copy(row.subspan(c + 1), rest.row(below).begin());
        field.add_multiple(rest.row(below), matrix.row(r).subspan(c + 1),
                           field.multiply(row[c], factor));
      }
      if (!has_no_zero_minor(rest, budget)) return false;
    }
  }
  return true;
}

}  // namespace

bool is_proven_mds(Matrix block, Budget& budget) {
  const std::size_t k = block.rows();
  budget.spend(k * block.cells().size());
  return block.reduce(index_range(0, k)).size() == k &&
         has_no_zero_minor(block.with_columns(index_range(k, block.columns() - k)), budget);
}

bool is_often_mds(const Field& field, std::size_t n, std::size_t k) {
  // About one try in e^8, or 3000, succeeds at this limit.
  const std::size_t limit = 8 * field.order();
  std::size_t minors = 1;
  for (std::size_t i = 0; i < std::min(k, n - k) && minors <= limit; ++i) {
    minors = minors * (n - i) / (i + 1);
  }
  return minors <= limit;
}

}  // namespace mendfs::codec::ledc
