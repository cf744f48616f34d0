#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "codec/algebra/tableau.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// A limit on work, counted in matrix cells rather than by a clock, so that the answers depend
/// neither on the machine nor on its load.
class Budget {
 public:
  /// Of the order of ten milliseconds.
  static constexpr std::size_t kQuick = std::size_t{1} << 23;

  explicit Budget(std::size_t cells) : left_(cells) {}

  void spend(std::size_t cells) { left_ -= std::min(left_, cells); }
  [[nodiscard]] bool exhausted() const { return left_ == 0; }
  [[nodiscard]] std::size_t left() const { return left_; }

 private:
  std::size_t left_;
};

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
