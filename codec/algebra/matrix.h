#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "codec/algebra/field.h"

namespace mendfs::codec {

/// A dense matrix over a field, which must outlive it. Either dimension may be zero.
class Matrix {
 public:
  using Indices = std::vector<std::size_t>;

  /// All zeros.
  Matrix(const Field& field, std::size_t rows, std::size_t columns);

  /// `cells` holds rows * columns elements, row by row.
  Matrix(const Field& field, std::size_t rows, std::size_t columns, std::span<const Element> cells);

  [[nodiscard]] const Field& field() const { return *field_; }
  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  [[nodiscard]] const std::vector<Element>& cells() const { return cells_; }

  [[nodiscard]] Element& operator()(std::size_t r, std::size_t c) {
    return cells_[r * columns_ + c];
  }
  [[nodiscard]] Element operator()(std::size_t r, std::size_t c) const {
    return cells_[r * columns_ + c];
  }
  [[nodiscard]] std::span<Element> row(std::size_t r) {
    return {cells_.data() + r * columns_, columns_};
  }
  [[nodiscard]] std::span<const Element> row(std::size_t r) const {
    return {cells_.data() + r * columns_, columns_};
  }

  /// Adds a row of zeros at the bottom, and returns it.
  std::span<Element> append_row();

  /// The chosen rows or columns, in the order given.
  [[nodiscard]] Matrix with_rows(const Indices& chosen) const;
  [[nodiscard]] Matrix with_columns(const Indices& chosen) const;

  /// Gauss-Jordan elimination that tries the `candidates` as pivot columns, in order. Returns those
  /// that are independent of the ones before; the i-th of them now holds the i-th unit vector.
  Indices reduce(const Indices& candidates);

  /// The reduced row echelon form, without zero rows. Of a generator, this is the systematic form.
  [[nodiscard]] Matrix echelon_form() const;

  [[nodiscard]] std::size_t rank() const { return echelon_form().rows(); }

  /// Rows that are a basis of the vectors orthogonal to every row here. It turns the generator of a
  /// code into its parity checks, and back.
  [[nodiscard]] Matrix null_space() const;

 private:
  const Field* field_;
  std::size_t rows_;
  std::size_t columns_;
  std::vector<Element> cells_;
};

}  // namespace mendfs::codec
