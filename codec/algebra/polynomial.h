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

}  // namespace mendfs::codec
