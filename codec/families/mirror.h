#pragma once

#include <cstddef>

#include "codec/families/family.h"

namespace mendfs::codec {

/// `copies` of one symbol, from 1 to kMaxShards.
[[nodiscard]] Code mirror(const Field& field, std::size_t copies);

/// "N": that many copies.
[[nodiscard]] Family mirror_family();

}  // namespace mendfs::codec
