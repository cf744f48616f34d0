#pragma once

#include "codec/families/code.h"
#include "codec/families/ledc/structure.h"

// The two constructions of Dau, Kiah, Song and Yuen, with the matrices that they print. Both are
// for two groups, here with p1 and p2 parities and t symbols in common. The paper numbers the
// symbols that are private to the first group, then the shared ones, then the rest; any other
// numbering only permutes the rows.

namespace mendfs::codec::ledc {

/// Construction I: a Vandermonde matrix on the points 1, 2, ... in each group, so a group must be
/// smaller than the field. It reaches d_max if both groups have private symbols and
/// t <= max(p1, p2) + 1.
[[nodiscard]] Code construction_one(const Field& field, const Structure& structure);

/// Construction II: a subcode of a cyclic code, with distance p1 + t + 1 or more. That is d_max
/// unless every symbol is shared. It needs p1 = p2, and fewer shards than the field has elements.
[[nodiscard]] Code construction_two(const Field& field, const Structure& structure);

}  // namespace mendfs::codec::ledc
