#pragma once

#include <vector>

#include "codec/algebra/matrix.h"

namespace mendfs::codec {

/// The elements other than zero of the smallest subfield that holds every cell of `matrix`.
[[nodiscard]] std::vector<Element> units_of_smallest_field(const Matrix& matrix);

}  // namespace mendfs::codec
