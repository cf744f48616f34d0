#pragma once

#include <cstddef>

#include "codec/families/family.h"

namespace mendfs::codec {

/// The simplex code on k symbols, from 2 to 8, as Kuijper and Napp use it for storage. Shard j has
/// the label j + 1, and is the sum of the symbols that the label's bits select. The field has
/// characteristic 2, so two shards add up to the one whose label is the XOR of theirs.
[[nodiscard]] Code simplex(const Field& field, std::size_t k);

/// "k=K", or "n=N".
[[nodiscard]] Family simplex_family();

}  // namespace mendfs::codec
