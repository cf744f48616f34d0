#pragma once

#include <bitset>
#include <cstddef>
#include <vector>

namespace mendfs::codec {

inline constexpr std::size_t kMaxShards = 256;

/// A set of shard indices, or of data symbol indices.
using IndexSet = std::bitset<kMaxShards>;

/// The indices below `count`.
[[nodiscard]] IndexSet first_indices(std::size_t count);

/// The members of `set`, ascending.
[[nodiscard]] std::vector<std::size_t> indices_of(const IndexSet& set);

/// The `count` indices that start at `first`, ascending.
[[nodiscard]] std::vector<std::size_t> index_range(std::size_t first, std::size_t count);

/// The set of `indices`, each of which is below kMaxShards.
[[nodiscard]] IndexSet set_of(const std::vector<std::size_t>& indices);

}  // namespace mendfs::codec
