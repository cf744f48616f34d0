#pragma once

#include <cstddef>

#include "codec/families/family.h"

namespace mendfs::codec {

/// k data shards and then m parities, any k of which decode. The field has k + m elements or more.
[[nodiscard]] Code reed_solomon(const Field& field, std::size_t k, std::size_t m);

/// "K+M".
[[nodiscard]] Family reed_solomon_family();

}  // namespace mendfs::codec
