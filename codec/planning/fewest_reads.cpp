#include "codec/planning/fewest_reads.h"

#include <optional>
#include <utility>
#include <vector>

#include "codec/algebra/sparse_search.h"

namespace mendfs::codec {
namespace {

bool is_within(const IndexSet& shards, const IndexSet& group) { return (shards & ~group).none(); }

class Chooser {
 public:
  Chooser(const Tableau& tableau, const Givens& givens) : tableau_(tableau), givens_(givens) {
    for (std::size_t target = 0; target < tableau.targets(); ++target) {
      cheapest_alone_.push_back(tableau.support_of(target));
    }
  }

  void try_group(const IndexSet& group) {
    Tableau local = tableau_;
    givens_.prefer(local, group);
    for (std::size_t target = 0; target < local.targets(); ++target) {
      const IndexSet reads = local.support_of(target);
      IndexSet& cheapest = cheapest_alone_[target];
      if (is_within(reads, group) && cost(reads) < cost(cheapest)) cheapest = reads;
    }
    if (is_within(local.support(), group)) improve(std::move(local), group, group_budget_);
  }

  /// Starts from the union of the separate plans, which is what remains if the search is cut short.
  void try_all_shards() {
    IndexSet separate;
    for (const IndexSet& reads : cheapest_alone_) separate |= reads;
    Tableau joint = tableau_;
    joint.prefer({givens_.in_hand & givens_.copies, givens_.in_hand, givens_.copies, separate});
    Budget budget(Budget::kQuick);
    improve(std::move(joint), first_indices(kMaxShards), budget);
  }

  [[nodiscard]] const std::optional<IndexSet>& best() const { return best_; }

 private:
  [[nodiscard]] std::size_t cost(const IndexSet& reads) const {
    return (reads & ~givens_.in_hand).count();
  }

  void improve(Tableau start, const IndexSet& allowed, Budget& budget) {
    const SearchRules rules{.allowed = allowed,
                            .free = givens_.in_hand & allowed,
                            .required = givens_.copies & allowed & set_of(start.basis()),
                            .limit = best_ ? cost(*best_) : kMaxShards + 1};
    if (const auto found = sparsest_support(std::move(start), rules, budget)) best_ = found;
  }

  const Tableau& tableau_;
  const Givens& givens_;
  /// For each target, the best reads seen that serve it by itself.
  std::vector<IndexSet> cheapest_alone_;
  Budget group_budget_{Budget::kQuick / 4};
  std::optional<IndexSet> best_;
};

}  // namespace

void Givens::prefer(Tableau& tableau, const IndexSet& shards) const {
  tableau.prefer({in_hand & copies & shards, in_hand & shards, copies & shards, shards});
}

IndexSet fewest_reads(const Tableau& tableau, const Givens& givens,
                      std::span<const IndexSet> groups, Reach reach) {
  Chooser chooser(tableau, givens);
  if (reach == Reach::kOneGroupIfAble) {
    for (const IndexSet& group : groups) {
      if (is_within(givens.in_hand, group)) chooser.try_group(group);
    }
    if (chooser.best()) return *chooser.best();
  }
  for (const IndexSet& group : groups) chooser.try_group(group);
  chooser.try_all_shards();
  return chooser.best().value();
}

}  // namespace mendfs::codec
