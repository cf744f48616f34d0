#include "codec/algebra/polynomial.h"

#include <ranges>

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

}  // namespace mendfs::codec
