#pragma once

#include "codec/families/code.h"
#include "codec/families/spec_reader.h"

namespace mendfs::codec {

/// "N": that many copies of one symbol.
[[nodiscard]] NamedCode read_mirror(SpecReader& spec);

}  // namespace mendfs::codec
