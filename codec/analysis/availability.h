#pragma once

#include <cstddef>

#include "codec/analysis/locality.h"

namespace mendfs::codec {

/// How many disjoint repair sets of at most `size` shards the worst shard has. Shards that are
/// always zero need none, and do not count. `shards` are the code's localities.
[[nodiscard]] Interval availability(const Code& code, const Localities& shards, std::size_t size,
                                    Budget budget);

}  // namespace mendfs::codec
