#pragma once

#include "codec/algebra/budget.h"
#include "codec/algebra/matrix.h"

namespace mendfs::codec::ledc {

/// Whether every block.rows() columns of `block` were shown to be independent within `budget`.
[[nodiscard]] bool is_proven_mds(Matrix block, Budget& budget);

/// Whether a random code of this size is MDS often enough to look for one. Each of its minors
/// vanishes once in as many times as the field has elements.
[[nodiscard]] bool is_often_mds(const Field& field, std::size_t n, std::size_t k);

}  // namespace mendfs::codec::ledc
