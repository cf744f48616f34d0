#pragma once

#include <cstddef>
#include <vector>

#include "codec/algebra/budget.h"
#include "codec/families/code.h"

namespace mendfs::codec {

/// The share of the ways to lose some number of shards after which a code still decodes.
struct Survival {
  /// If it is exact, it is 1 only if every pattern decodes.
  double share = 0;
  /// Whether every pattern was counted or is covered by a proof. Otherwise it is sampled.
  bool is_exact = false;
  /// How many patterns were tried, and how many of them decode. Both are 0 if none had to be, or
  /// if there are more than 2^53.
  std::size_t patterns = 0;
  std::size_t decoded = 0;
};

/// One entry for each number of losses from 0 to n - k, beyond which nothing decodes. It counts
/// while `budget` allows, and samples the rest from a fixed seed, at least some hundreds of times.
[[nodiscard]] std::vector<Survival> survival(const Code& code, Budget budget);

}  // namespace mendfs::codec
