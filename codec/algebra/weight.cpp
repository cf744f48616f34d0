#include "codec/algebra/weight.h"

#include <algorithm>

namespace mendfs::codec {

IndexSet nonzero_places(std::span<const Element> word) {
  IndexSet places;
  for (std::size_t place = 0; place < word.size(); ++place) places[place] = word[place] != 0;
  return places;
}

std::size_t weight_of(std::span<const Element> word) {
  return word.size() - std::ranges::count(word, 0);
}

std::span<const Element> lightest_row(const Matrix& matrix) {
  return matrix.row(std::ranges::min(index_range(0, matrix.rows()), {},
                                     [&](std::size_t row) { return weight_of(matrix.row(row)); }));
}

std::vector<IndexSet> unit_columns(const Matrix& matrix) {
  std::vector<IndexSet> units(matrix.rows());
  for (std::size_t column = 0; column < matrix.columns(); ++column) {
    Matrix::Indices used;
    for (std::size_t row = 0; row < matrix.rows(); ++row) {
      if (matrix(row, column) != 0) used.push_back(row);
    }
    if (used.size() == 1 && matrix(used[0], column) == 1) units[used[0]].set(column);
  }
  return units;
}

}  // namespace mendfs::codec
