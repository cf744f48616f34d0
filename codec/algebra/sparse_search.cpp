#include "codec/algebra/sparse_search.h"

#include <algorithm>
#include <utility>

namespace mendfs::codec {
namespace {

/// Branch and bound. A cheaper set than the present support must lack one of its members, so each
/// branch bans one member and keeps those before it. A ban uses up a spare and a kept source adds
/// to the cost, so the tree is small if either the redundancy or the answer is.
class Search {
 public:
  Search(Tableau tableau, const SearchRules& rules, Budget& budget)
      : tableau_(std::move(tableau)), paid_(~rules.free), limit_(rules.limit), budget_(budget) {
    const IndexSet kept = rules.free | rules.required;
    floor_ = cost(kept) + tableau_.rank_beyond(kept);
    explore(kept, rules.allowed);
  }

  [[nodiscard]] const std::optional<IndexSet>& best() const { return best_; }

 private:
  [[nodiscard]] std::size_t cost(const IndexSet& sources) const {
    return (sources & paid_).count();
  }

  /// Short rows take longer than their length suggests.
  [[nodiscard]] std::size_t work_per_branch() const {
    constexpr std::size_t kRowOverhead = 16;
    return tableau_.basis().size() * (tableau_.spares() + tableau_.targets() + kRowOverhead);
  }

  /// Leaves the tableau as it found it.
  void explore(IndexSet kept, const IndexSet& allowed) {
    const IndexSet support = tableau_.support();
    if (const std::size_t present = cost(support); present < limit_) {
      best_ = support;
      limit_ = present;
    }

    // Keeping the irreplaceable sources first tightens the bound for every branch.
    const Matrix::Indices& basis = tableau_.basis();
    for (std::size_t row = 0; row < basis.size(); ++row) {
      const std::size_t source = basis[row];
      if (support[source] && !tableau_.substitute(row, allowed)) kept[source] = true;
    }

    for (std::size_t row = 0; row < basis.size(); ++row) {
      const std::size_t source = basis[row];
      if (!support[source] || kept[source]) continue;
      if (std::max(floor_, cost(kept) + 1) >= limit_ || budget_.exhausted()) return;
      budget_.spend(work_per_branch());

      const std::size_t column = *tableau_.substitute(row, allowed);
      tableau_.exchange(row, column);
      explore(kept, IndexSet(allowed).reset(source));
      tableau_.exchange(row, column);
      kept[source] = true;
    }
  }

  Tableau tableau_;
  IndexSet paid_;
  /// No set costs less.
  std::size_t floor_;
  std::size_t limit_;
  Budget& budget_;
  std::optional<IndexSet> best_;
};

}  // namespace

std::optional<IndexSet> sparsest_support(Tableau tableau, const SearchRules& rules,
                                         Budget& budget) {
  return Search(std::move(tableau), rules, budget).best();
}

}  // namespace mendfs::codec
