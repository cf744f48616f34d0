#include "codec/algebra/subfield.h"

#include <array>

namespace mendfs::codec {

std::span<const Field* const> byte_subfields() {
  static const Field bits(2, 0x3);
  static const Field four(2, 0x7);
  static const Field sixteen(2, 0x13);
  static const std::array all{&bits, &four, &sixteen, &Field::bytes()};
  return all;
}

const Field* byte_subfield(std::size_t order) {
  for (const Field* field : byte_subfields()) {
    if (field->order() == order) return field;
  }
  return nullptr;
}

bool is_byte_subfield(const Field& field) { return byte_subfield(field.order()) == &field; }

// In GF(256), 2^(255 / (q - 1)) is a root of the subfield's modulus. Sending the primitive element
// there therefore keeps sums as well as products.
std::vector<Element> embed_in_bytes(const Field& subfield, std::vector<Element> elements) {
  const Field& bytes = Field::bytes();
  const std::size_t step = (bytes.order() - 1) / (subfield.order() - 1);
  for (Element& element : elements) {
    if (element != 0) element = bytes.exp(step * subfield.log(element));
  }
  return elements;
}

}  // namespace mendfs::codec
