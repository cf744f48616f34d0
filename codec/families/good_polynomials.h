#pragma once

#include <cstddef>
#include <vector>

#include "codec/algebra/polynomial.h"

namespace mendfs::codec {

/// A function g(x) = numerator(x) / x^pole that is constant on many sets of as many points as the
/// numerator's degree. Those sets become the groups of a Tamo-Barg code.
struct GoodPolynomial {
  /// Where the sets come from. Any points will do for kSingle, which gives one set.
  enum Kind { kMultiplicative, kAdditive, kCombined, kSearched, kDihedral, kSingle };

  Kind kind;
  Polynomial numerator;
  std::size_t pole = 0;

  /// `x` must not be a pole.
  [[nodiscard]] Element at(const Field& field, Element x) const;

  /// The sets of full size on which g is constant, each ascending, in order of their least points.
  [[nodiscard]] std::vector<std::vector<Element>> fibres(const Field& field) const;
};

/// The known choices for groups of `size` points, from 2 to the order of the field. There is at
/// least one. They come in the order of their kinds, so that a spec always builds the same code.
[[nodiscard]] std::vector<GoodPolynomial> good_polynomials(const Field& field, std::size_t size);

}  // namespace mendfs::codec
