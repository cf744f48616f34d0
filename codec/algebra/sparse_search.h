#pragma once

#include <cstddef>
#include <optional>

#include "codec/algebra/budget.h"
#include "codec/algebra/tableau.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// Which sets of sources a search may return. The cost of a set is its size, less its free members.
struct SearchRules {
  /// The sources that may be used. They include the tableau's present support.
  IndexSet allowed;
  /// The sources that cost nothing. The tableau must already prefer them.
  IndexSet free;
  /// Members of the basis that are known to be part of a cheapest set.
  IndexSet required;
  /// Only sets that cost less than this are of interest.
  std::size_t limit;
};

/// The cheapest set of sources that spans the targets, or none if all cost too much. The problem is
/// NP-hard: if `budget` ends up exhausted, the answer is only the best that was seen.
[[nodiscard]] std::optional<IndexSet> sparsest_support(Tableau tableau, const SearchRules& rules,
                                                       Budget& budget);

}  // namespace mendfs::codec
