#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace mendfs::codec {

/// A polynomial over GF(p), written as the number whose digits in base p are its coefficients.
using Element = std::uint8_t;

/// A finite field GF(p^m) of at most 256 elements. Immutable.
class Field {
 public:
  /// The polynomials over GF(characteristic) modulo `modulus`, which is written like an Element.
  /// Throws std::invalid_argument unless it is monic and the powers of x fill the field.
  Field(unsigned characteristic, unsigned modulus);

  /// The integers modulo the prime `p`, with the given primitive root.
  [[nodiscard]] static Field prime(unsigned p, unsigned root) { return {p, p + (p - root)}; }

  /// GF(256) modulo 0x11d: the field of every layout and kernel.
  [[nodiscard]] static const Field& bytes();

  [[nodiscard]] std::size_t order() const { return order_; }
  [[nodiscard]] std::size_t characteristic() const { return characteristic_; }

  [[nodiscard]] Element add(Element a, Element b) const { return sums_[a * order_ + b]; }
  [[nodiscard]] Element multiply(Element a, Element b) const { return products_[a * order_ + b]; }
  [[nodiscard]] Element subtract(Element a, Element b) const { return add(a, negate(b)); }
  [[nodiscard]] Element negate(Element a) const {
    return multiply(a, static_cast<Element>(characteristic_ - 1));
  }

  /// `a` must not be zero.
  [[nodiscard]] Element inverse(Element a) const { return exp(order_ - 1 - logarithms_[a]); }

  /// Zero to the power of zero is one.
  [[nodiscard]] Element power(Element base, std::size_t exponent) const;

  /// A power of the primitive element.
  [[nodiscard]] Element exp(std::size_t exponent) const { return powers_[exponent % (order_ - 1)]; }

  /// The exponent that exp() takes to `a`, which must not be zero.
  [[nodiscard]] std::size_t log(Element a) const { return logarithms_[a]; }

  void scale(std::span<Element> vector, Element factor) const;

  /// Adds factor * addend to `sum`, which has the same length.
  void add_multiple(std::span<Element> sum, std::span<const Element> addend, Element factor) const;

 private:
  void tabulate_powers(unsigned p, unsigned modulus);

  unsigned characteristic_;
  std::size_t order_ = 1;
  std::vector<Element> powers_;
  std::vector<std::size_t> logarithms_;
  std::vector<Element> sums_;
  std::vector<Element> products_;
};

}  // namespace mendfs::codec
