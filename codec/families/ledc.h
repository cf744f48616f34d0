#pragma once

#include <cstddef>

#include "codec/families/family.h"

namespace mendfs::codec {

/// Some shards that depend only on `symbols`, and of which any symbols.count() determine them.
struct LedcGroup {
  std::size_t shards;
  IndexSet symbols;
};

/// A locally encodable and decodable code, as Dau, Kiah, Song and Yuen define them, with the shards
/// of `first` and then those of `second`. It has the largest distance that the two groups allow,
/// and holds as many symbols verbatim as that distance does.
///
/// Each group has at least one symbol and as many shards, and together they cover the symbols from
/// 0 up. The field has an element for each shard.
[[nodiscard]] Code two_group_ledc(const Field& field, const LedcGroup& first,
                                  const LedcGroup& second);

/// "N@LIST/N@LIST": each group's shards and symbols.
[[nodiscard]] Family ledc_family();

}  // namespace mendfs::codec
