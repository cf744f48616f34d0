#pragma once

#include <cstddef>

#include "codec/algebra/matrix.h"
#include "codec/algebra/polynomial.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// An element alpha of order n in an extension of a field. The extension may be far too large for
/// tables, so only alpha's own powers are kept, as polynomials over the base field.
class RootOfUnity {
 public:
  /// x^exponent modulo `modulus`, which is irreducible over `field`. Its order must be `n`.
  RootOfUnity(const Field& field, std::size_t n, const Polynomial& modulus, std::size_t exponent);

  /// The usual choice for an `n` from 2 to kMaxShards that is coprime to the field's order. That is
  /// the byte 2^(255 / n) where there is one, and otherwise has the least minimal polynomial.
  [[nodiscard]] static RootOfUnity standard(const Field& field, std::size_t n);

  [[nodiscard]] const Field& field() const { return powers_.field(); }
  [[nodiscard]] std::size_t order() const { return powers_.rows(); }

  /// The coordinates of alpha^exponent over the field.
  [[nodiscard]] std::span<const Element> power(std::size_t exponent) const {
    return powers_.row(exponent % order());
  }

 private:
  Matrix powers_;
};

/// The exponents e, e * q, e * q^2 and so on, modulo n. A polynomial over GF(q) that vanishes at
/// one of these powers of alpha vanishes at all of them. q and n must be coprime.
[[nodiscard]] IndexSet conjugates(std::size_t e, std::size_t q, std::size_t n);

/// The distinct sets of conjugates that meet `exponents`.
[[nodiscard]] std::vector<IndexSet> cyclotomic_cosets(IndexSet exponents, std::size_t q,
                                                      std::size_t n);

}  // namespace mendfs::codec
