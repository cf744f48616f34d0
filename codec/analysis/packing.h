#pragma once

#include <cstddef>
#include <vector>

#include "codec/algebra/budget.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// The most of `sets` that are disjoint, counting up to `enough`. They come smallest first, and
/// none is empty. If `budget` ends up exhausted, it is only the most that were seen, and no fewer
/// than a greedy choice gives.
[[nodiscard]] std::size_t most_disjoint(std::vector<IndexSet> sets, std::size_t enough,
                                        Budget& budget);

}  // namespace mendfs::codec
