#include "codec/algebra/field.h"

#include <stdexcept>

namespace mendfs::codec {
namespace {

/// a + factor * b, digit by digit in base p.
unsigned combine_digits(unsigned a, unsigned b, unsigned factor, unsigned p) {
  unsigned result = 0;
  for (unsigned place = 1; a != 0 || b != 0; a /= p, b /= p, place *= p) {
    result += (a % p + factor * (b % p)) % p * place;
  }
  return result;
}

}  // namespace

Field::Field(unsigned characteristic, unsigned modulus) : characteristic_(characteristic) {
  if (characteristic < 2) throw std::invalid_argument("a field's characteristic is a prime");
  while (order_ * characteristic <= modulus) order_ *= characteristic;
  if (order_ < 2 || order_ > 256 || modulus / order_ != 1) {
    throw std::invalid_argument("a modulus must be monic and give 2 to 256 elements");
  }
  tabulate_powers(characteristic, modulus);
  for (unsigned a = 0; a < order_; ++a) {
    for (unsigned b = 0; b < order_; ++b) {
      sums_.push_back(static_cast<Element>(
          characteristic == 2 ? a ^ b : combine_digits(a, b, 1, characteristic)));
      products_.push_back(a == 0 || b == 0 ? 0 : exp(logarithms_[a] + logarithms_[b]));
    }
  }
}

void Field::tabulate_powers(unsigned p, unsigned modulus) {
  logarithms_.resize(order_);
  unsigned value = 1;
  do {
    logarithms_[value] = powers_.size();
    powers_.push_back(static_cast<Element>(value));
    const unsigned times_x = value * p;
    const auto overflow = static_cast<unsigned>(times_x / order_);
    value = combine_digits(times_x, modulus, p - overflow, p);
  } while (value != 1 && powers_.size() < order_);
  // If x has order q - 1, every element but zero is invertible, which also proves p prime.
  if (powers_.size() != order_ - 1) throw std::invalid_argument("the modulus is not primitive");
}

const Field& Field::bytes() {
  static const Field field(2, 0x11d);
  return field;
}

Element Field::power(Element base, std::size_t exponent) const {
  if (base == 0) return exponent == 0 ? 1 : 0;
  return exp(logarithms_[base] * exponent);
}

void Field::scale(std::span<Element> vector, Element factor) const {
  const Element* times_factor = &products_[factor * order_];
  for (Element& element : vector) element = times_factor[element];
}

void Field::add_multiple(std::span<Element> sum, std::span<const Element> addend,
                         Element factor) const {
  const Element* times_factor = &products_[factor * order_];
  if (characteristic_ == 2) {
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] ^= times_factor[addend[i]];
  } else {
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] = add(sum[i], times_factor[addend[i]]);
  }
}

}  // namespace mendfs::codec
