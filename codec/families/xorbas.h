#pragma once

#include "codec/families/pyramid.h"

namespace mendfs::codec {

/// The code of Sathiamoorthy and colleagues: the data, the global parities, and then the sum of
/// each group of data. All the parities sum to zero, which makes them a group at no cost. There is
/// at least one global parity, and the field has more than k + globals elements.
[[nodiscard]] Code xorbas(const Field& field, const LrcShape& shape);

/// "k=K,locals=L,globals=G". What is left out is as in the published code: 10, 2 and 4.
[[nodiscard]] Family xorbas_family();

}  // namespace mendfs::codec
