#pragma once

#include <cstddef>

#include "codec/families/family.h"

namespace mendfs::codec {

/// Which points of x^s + x = y^(s+1) form a group, over a field of order s^2.
enum class HermitianGroups {
  /// The s points that share a y. All s^3 points are used.
  kY,
  /// The s + 1 points that share an x. The points with y = 0 are left out.
  kX,
  /// Both kinds, which gives each shard two recovery sets. Again y = 0 is left out.
  kBoth,
};

/// The highest degree at which the rows of hermitian() are still independent.
[[nodiscard]] std::size_t highest_hermitian_degree(const Field& field, HermitianGroups groups);

/// Barg, Tamo and Vladut's code on the Hermitian curve. Its words have the given `degree` in the
/// function that is constant on the groups: y, x, or y^(s+1) for both.
[[nodiscard]] Code hermitian(const Field& field, HermitianGroups groups, std::size_t degree);

/// "q=Q,degree=L,groups=y", or "groups=x", or "groups=both".
[[nodiscard]] Family hermitian_family();

}  // namespace mendfs::codec
