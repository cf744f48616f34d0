#pragma once

#include <cstddef>
#include <vector>

#include "codec/algebra/polynomial.h"

namespace mendfs::codec {

/// A function g(x) = numerator(x) / x^pole that is constant on many sets of as many points as the
/// numerator's degree. Those sets become the groups of a Tamo-Barg code.
struct GoodPolynomial {
  Polynomial numerator;
  std::size_t pole = 0;

  /// `x` must not be a pole.
  [[nodiscard]] Element at(const Field& field, Element x) const;

  /// The sets of full size on which g is constant, each ascending, in order of their least points.
  [[nodiscard]] std::vector<std::vector<Element>> fibres(const Field& field) const;
};

/// The known choices over Field::bytes() for groups of `size` points, from 2 to 256. The order is
/// fixed, so that a spec always builds the same code.
[[nodiscard]] std::vector<GoodPolynomial> good_polynomials(std::size_t size);

}  // namespace mendfs::codec
