#include "codec/algebra/polynomial.h"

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
  for (auto term = polynomial.rbegin(); term != polynomial.rend(); ++term) {
    value = field.add(field.multiply(value, x), *term);
  }
  return value;
}

}  // namespace mendfs::codec
