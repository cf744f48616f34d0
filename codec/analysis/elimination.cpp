#include "codec/analysis/elimination.h"

#include <algorithm>
#include <utility>

#include "codec/analysis/binomial.h"

namespace mendfs::codec {
namespace {

/// What it costs to start on a row, in cells.
constexpr std::size_t kEliminationRowCost = 12;

}  // namespace

Elimination::Elimination(Matrix vectors) { levels_.push_back(std::move(vectors)); }

void Elimination::restart(const Matrix& vectors) {
  levels_[0] = vectors;
  depth_ = 0;
}

bool Elimination::spans(std::size_t column) const {
  const Matrix& level = levels_[depth_];
  for (std::size_t row = 0; row < level.rows(); ++row) {
    if (level(row, column) != 0) return false;
  }
  return true;
}

std::size_t Elimination::push(std::size_t column, std::size_t end) {
  const Field& field = levels_[0].field();
  if (++depth_ == levels_.size()) {
    levels_.emplace_back(field, levels_[0].rows() - depth_, levels_[0].columns());
  }
  const Matrix& from = levels_[depth_ - 1];
  Matrix& to = levels_[depth_];

  std::size_t pivot = 0;
  while (from(pivot, column) == 0) ++pivot;
  const std::size_t width = std::min(end, from.columns()) - column - 1;
  const auto pivot_row = from.row(pivot).subspan(column + 1, width);
  const Element factor = field.negate(field.inverse(from(pivot, column)));
  for (std::size_t row = 0; row < to.rows(); ++row) {
    const std::size_t source = row < pivot ? row : row + 1;
    const auto reduced = to.row(row).subspan(column + 1, width);
    std::ranges::copy(from.row(source).subspan(column + 1, width), reduced.begin());
    if (const Element entry = from(source, column); entry != 0) {
      field.add_multiple(reduced, pivot_row, field.multiply(entry, factor));
    }
  }
  return from.rows() * (width + kEliminationRowCost);
}

// A set and a column after it make a set that is one larger, which counts the cells of a level.
double Elimination::work_to_walk(std::size_t rows, std::size_t columns, std::size_t depth) {
  double work = 0;
  for (std::size_t size = 1; size <= depth; ++size) {
    work += static_cast<double>(rows - size + 1) *
            (binomial(columns, size + 1) + kEliminationRowCost * binomial(columns, size));
  }
  return work;
}

}  // namespace mendfs::codec
