#pragma once

#include <cstddef>

#include "codec/families/code.h"
#include "codec/families/spec_reader.h"

namespace mendfs::codec {

/// k data shards and then m parities, any k of which decode. The field has k + m elements or more.
[[nodiscard]] Code reed_solomon(const Field& field, std::size_t k, std::size_t m);

/// "K+M".
[[nodiscard]] NamedCode read_reed_solomon(SpecReader& spec);

}  // namespace mendfs::codec
