#pragma once

#include <cstddef>

namespace mendfs::codec {

/// The number of ways to choose `chosen` of `count` things, where count <= kMaxShards. Exact up to
/// 2^53, and good to 13 digits beyond.
[[nodiscard]] double binomial(std::size_t count, std::size_t chosen);

}  // namespace mendfs::codec
