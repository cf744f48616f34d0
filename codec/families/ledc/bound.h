#pragma once

#include "codec/algebra/budget.h"
#include "codec/families/code.h"
#include "codec/families/ledc/structure.h"

namespace mendfs::codec::ledc {

/// Theorem 2 of Dau, Kiah, Song and Yuen. If s symbols reach only m shards, some mix of them
/// vanishes on s - 1 of those, so the distance is at most m - s + 1.
struct Bound {
  /// The least such value. A large enough field has a code that reaches it.
  std::size_t d_max;
  /// Symbols that give it.
  IndexSet symbols;
};

/// Takes polynomial time.
[[nodiscard]] Bound distance_bound(const Structure& structure);

/// The most hosts that leave the bound at `d_max`, or the most found when `budget` runs out.
/// Private symbols always have one.
[[nodiscard]] Hosts affordable_hosts(const Structure& structure, std::size_t d_max, Budget& budget);

/// The code of `generator`, which fits `structure` and is proven to have `distance`, with its
/// groups, d_max as a limit, and a word no heavier than that.
[[nodiscard]] Code code_of(const Structure& structure, Matrix generator, std::size_t distance);

}  // namespace mendfs::codec::ledc
