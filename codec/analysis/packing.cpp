#include "codec/analysis/packing.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace mendfs::codec {
namespace {

/// Branch and bound on one member of the smallest set: either some set with it is taken, or none.
struct DisjointSearch {
  std::size_t best;
  std::size_t enough;
  Budget& budget;

  /// `sets` are those that avoid the `taken` ones, the smallest first.
  void explore(std::vector<IndexSet> sets, std::size_t taken) {
    best = std::max(best, taken);
    while (!sets.empty() && may_improve(sets, taken)) {
      std::size_t member = 0;
      while (!sets.front()[member]) ++member;
      for (const IndexSet& chosen : sets) {
        if (!chosen[member]) continue;
        if (best >= enough || budget.exhausted()) return;
        budget.spend(8 * sets.size() + 64);
        std::vector<IndexSet> rest;
        std::ranges::copy_if(sets, std::back_inserter(rest),
                             [&](const IndexSet& set) { return (set & chosen).none(); });
        explore(std::move(rest), taken + 1);
      }
      std::erase_if(sets, [&](const IndexSet& set) { return set[member]; });
    }
  }

  [[nodiscard]] bool may_improve(const std::vector<IndexSet>& sets, std::size_t taken) const {
    budget.spend(8 * sets.size() + 128);
    IndexSet members;
    for (const IndexSet& set : sets) members |= set;
    return taken + std::min(sets.size(), members.count() / sets.front().count()) > best;
  }
};

}  // namespace

std::size_t most_disjoint(std::vector<IndexSet> sets, std::size_t enough, Budget& budget) {
  IndexSet used;
  std::size_t greedy = 0;
  for (const IndexSet& set : sets) {
    if ((set & used).any()) continue;
    used |= set;
    ++greedy;
  }
  DisjointSearch search{greedy, enough, budget};
  if (greedy < enough) search.explore(std::move(sets), 0);
  return std::min(search.best, enough);
}

}  // namespace mendfs::codec
