#pragma once

#include <span>
#include <vector>

#include "codec/algebra/matrix.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// The elements other than zero of the smallest subfield that holds every cell of `matrix`.
[[nodiscard]] std::vector<Element> units_of_smallest_field(const Matrix& matrix);

/// The places where `word` is not zero.
[[nodiscard]] IndexSet nonzero_places(std::span<const Element> word);

}  // namespace mendfs::codec
