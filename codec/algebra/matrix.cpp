#include "codec/algebra/matrix.h"

#include <algorithm>

#include "codec/index_set.h"

namespace mendfs::codec {

Matrix::Matrix(const Field& field, std::size_t rows, std::size_t columns)
    : field_(&field), rows_(rows), columns_(columns), cells_(rows * columns) {}

Matrix::Matrix(const Field& field, std::size_t rows, std::size_t columns,
               std::span<const Element> cells)
    : field_(&field), rows_(rows), columns_(columns), cells_(cells.begin(), cells.end()) {}

std::span<Element> Matrix::append_row() {
  cells_.resize(cells_.size() + columns_);
  return row(rows_++);
}

Matrix Matrix::with_rows(const Indices& chosen) const {
  Matrix result(*field_, 0, columns_);
  for (const std::size_t r : chosen) std::ranges::copy(row(r), result.append_row().begin());
  return result;
}

Matrix Matrix::with_columns(const Indices& chosen) const {
  Matrix result(*field_, rows_, chosen.size());
  for (std::size_t r = 0; r < rows_; ++r) {
    for (std::size_t c = 0; c < chosen.size(); ++c) result(r, c) = (*this)(r, chosen[c]);
  }
  return result;
}

Matrix::Indices Matrix::reduce(const Indices& candidates) {
  Indices pivots;
  for (const std::size_t column : candidates) {
    const std::size_t top = pivots.size();
    std::size_t found = top;
    while (found < rows_ && row(found)[column] == 0) ++found;
    if (found == rows_) continue;

    if (found != top) std::ranges::swap_ranges(row(found), row(top));
    field_->scale(row(top), field_->inverse(row(top)[column]));
    for (std::size_t r = 0; r < rows_; ++r) {
      const Element entry = row(r)[column];
      if (r != top && entry != 0) field_->add_multiple(row(r), row(top), field_->negate(entry));
    }
    pivots.push_back(column);
  }
  return pivots;
}

Matrix Matrix::echelon_form() const {
  Matrix reduced = *this;
  const Indices pivots = reduced.reduce(index_range(0, columns_));
  return reduced.with_rows(index_range(0, pivots.size()));
}

Matrix Matrix::null_space() const {
  Matrix reduced = *this;
  const Indices pivots = reduced.reduce(index_range(0, columns_));
  Matrix basis(*field_, 0, columns_);
  for (std::size_t column = 0; column < columns_; ++column) {
    if (std::ranges::binary_search(pivots, column)) continue;
    const std::span<Element> vector = basis.append_row();
    vector[column] = 1;
    for (std::size_t r = 0; r < pivots.size(); ++r) {
      vector[pivots[r]] = field_->negate(reduced(r, column));
    }
  }
  return basis;
}

}  // namespace mendfs::codec
