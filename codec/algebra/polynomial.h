#pragma once

#include <span>
#include <vector>

#include "codec/algebra/field.h"

namespace mendfs::codec {

/// Coefficients, the constant first.
using Polynomial = std::vector<Element>;

/// The product of x - root over `roots`.
[[nodiscard]] Polynomial with_roots(const Field& field, std::span<const Element> roots);

[[nodiscard]] Element evaluate(const Field& field, const Polynomial& polynomial, Element x);

/// The remainder of `dividend` by `divisor`, whose leading coefficient must not be zero. The result
/// has no leading zeros, so it is empty if the division is exact.
[[nodiscard]] Polynomial remainder_of(const Field& field, Polynomial dividend,
                                      const Polynomial& divisor);

/// The monic greatest common divisor. The leading coefficient of `a` must not be zero.
[[nodiscard]] Polynomial common_divisor(const Field& field, Polynomial a, Polynomial b);

}  // namespace mendfs::codec
