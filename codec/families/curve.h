#pragma once

#include <cstddef>
#include <initializer_list>
#include <vector>

#include "codec/families/code.h"

// What the codes on algebraic curves share. Each shard is a point of the curve.

namespace mendfs::codec {

/// A function on a curve, as its value at each shard.
using CurveFunction = std::vector<Element>;

struct CurvePower {
  const CurveFunction& base;
  std::size_t exponent;
};

/// The s of a field of order s^2.
[[nodiscard]] std::size_t square_root_of_order(const Field& field);

/// The s solutions of x^s + x = y^(s+1), ascending.
[[nodiscard]] std::vector<Element> hermitian_fibre(const Field& field, Element y);

/// Adds the product of `powers` to `rows`.
void append_monomial(Matrix& rows, std::initializer_list<CurvePower> powers);

/// The same product, with each factor f replaced by some f - c. The constants are picked greedily,
/// in order, to leave the fewest shards that are not zero; the earliest shard wins a tie.
[[nodiscard]] CurveFunction with_many_zeros(const Field& field,
                                            std::initializer_list<CurvePower> powers);

/// The sets of shards on which `function` is constant, in order of their first shards.
[[nodiscard]] std::vector<Layout::Group> level_sets(const CurveFunction& function);

}  // namespace mendfs::codec
