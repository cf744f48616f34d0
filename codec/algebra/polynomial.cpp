#include "codec/algebra/polynomial.h"

#include <ranges>
#include <utility>

namespace mendfs::codec {

Polynomial with_roots(const Field& field, std::span<const Element> roots) {
  Polynomial product{1};
  for (const Element root : roots) {
    const Polynomial previous = product;
    product.insert(product.begin(), 0);
    field.add_multiple(std::span(product).first(previous.size()), previous, field.negate(root));
  }
  return product;
}

Element evaluate(const Field& field, const Polynomial& polynomial, Element x) {
  Element value = 0;
  for (const Element coefficient : std::views::reverse(polynomial)) {
    value = field.add(field.multiply(value, x), coefficient);
  }
  return value;
}

Polynomial remainder_of(const Field& field, Polynomial dividend, const Polynomial& divisor) {
  const Element cancel = field.negate(field.inverse(divisor.back()));
  for (; !dividend.empty(); dividend.pop_back()) {
    if (dividend.back() == 0) continue;
    if (dividend.size() < divisor.size()) break;
    field.add_multiple(std::span(dividend).last(divisor.size()), divisor,
                       field.multiply(dividend.back(), cancel));
  }
  return dividend;
}

Polynomial common_divisor(const Field& field, Polynomial a, Polynomial b) {
  while (!(b = remainder_of(field, std::move(b), a)).empty()) std::swap(a, b);
  field.scale(a, field.inverse(a.back()));
  return a;
}

}  // namespace mendfs::codec
