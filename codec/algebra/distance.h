#pragma once

#include <cstddef>

#include "codec/algebra/matrix.h"

namespace mendfs::codec {

/// The minimum distance of the code that the rows of `generator` span, given that it is at least
/// `known`, which is positive. Exact while that is quick, and otherwise a lower bound. The
/// generator must not be all zeros.
[[nodiscard]] std::size_t proven_distance(const Matrix& generator, std::size_t known);

}  // namespace mendfs::codec
