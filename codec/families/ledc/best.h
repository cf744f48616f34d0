#pragma once

#include "codec/families/code.h"
#include "codec/families/ledc/structure.h"

namespace mendfs::codec::ledc {

/// A code for `structure` with the largest distance that can be proven within a fixed amount of
/// work, and then the most verbatim symbols. Its one limit is d_max, which the distance may fall
/// short of. The result is always the same. The field has an element for each shard of any group.
///
/// If it has one for every shard, there is no search, the distance is d_max and no code of that
/// distance has more verbatim symbols, in these cases:
/// - there are two groups;
/// - every group has a private symbol, and n plus the number of shared symbols is within the field.
[[nodiscard]] Code best_code(const Field& field, const Structure& structure);

}  // namespace mendfs::codec::ledc
