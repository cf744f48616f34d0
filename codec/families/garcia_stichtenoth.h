#pragma once

#include <cstddef>

#include "codec/families/family.h"

namespace mendfs::codec {

/// Barg, Tamo and Vladut's code on the third level of the Garcia-Stichtenoth tower, over a field of
/// order s^2. Each of the s^3 - s Hermitian points with y other than 0 carries a group of s shards.
/// `degree`, which is below that number, limits the poles of the functions taken from that curve.
/// Throws std::invalid_argument if the order is no square.
[[nodiscard]] Code garcia_stichtenoth(const Field& field, std::size_t degree);

/// "q=Q,degree=L".
[[nodiscard]] Family garcia_stichtenoth_family();

}  // namespace mendfs::codec
