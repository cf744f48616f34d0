#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "codec/algebra/field.h"

namespace mendfs::codec {

/// GF(2), GF(4) modulo 0x7, GF(16) modulo 0x13, and Field::bytes() itself. A code over one of these
/// is also a code over bytes.
[[nodiscard]] std::span<const Field* const> byte_subfields();

/// The one with `order` elements, or null.
[[nodiscard]] const Field* byte_subfield(std::size_t order);

[[nodiscard]] bool is_byte_subfield(const Field& field);

/// The images in Field::bytes() of some elements of one of byte_subfields().
[[nodiscard]] std::vector<Element> embed_in_bytes(const Field& subfield,
                                                  std::vector<Element> elements);

}  // namespace mendfs::codec
