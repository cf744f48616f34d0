#pragma once

#include <span>

#include "codec/algebra/tableau.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// The shards that some cheapest plan is sure to start from.
struct Givens {
  /// They cost nothing.
  IndexSet in_hand;
  /// Each equals a target. Whatever spans the targets can swap a member for it at no cost.
  IndexSet copies;

  /// Fills the basis with the givens among `shards`, and then with the rest of `shards`.
  void prefer(Tableau& tableau, const IndexSet& shards) const;
};

enum class Reach {
  kAnywhere,
  /// Leave the groups only if none can serve every target and holds all that is in hand.
  kOneGroupIfAble,
};

/// The cheapest set of shards that spans the tableau's targets, as far as a bounded search can
/// tell. The `groups` are hints: the answer never costs more than serving each target from its
/// cheapest group, and a set within one group wins a tie.
[[nodiscard]] IndexSet fewest_reads(const Tableau& tableau, const Givens& givens,
                                    std::span<const IndexSet> groups, Reach reach);

}  // namespace mendfs::codec
