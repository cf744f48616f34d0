#include "codec/analysis/coefficients.h"

#include <algorithm>

namespace mendfs::codec {

// The subfields are those whose order q has the whole field's order as a power, and each consists
// of the solutions of x^q = x.
std::vector<Element> units_of_smallest_field(const Matrix& matrix) {
  const Field& field = matrix.field();
  const auto holds_every_cell = [&](std::size_t q) {
    std::size_t power = q;
    while (power < field.order()) power *= q;
    return power == field.order() && std::ranges::all_of(matrix.cells(), [&](Element cell) {
             return field.power(cell, q) == cell;
           });
  };
  std::size_t q = 2;
  while (q < field.order() && !holds_every_cell(q)) ++q;

  const std::size_t step = (field.order() - 1) / (q - 1);
  std::vector<Element> units;
  for (std::size_t i = 0; i < q - 1; ++i) units.push_back(field.exp(i * step));
  return units;
}

}  // namespace mendfs::codec
