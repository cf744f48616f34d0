#pragma once

#include "codec/families/family.h"

namespace mendfs::codec {

/// "N": that many copies of one symbol.
[[nodiscard]] Family mirror_family();

}  // namespace mendfs::codec
