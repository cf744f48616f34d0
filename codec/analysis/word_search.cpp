#include "codec/analysis/word_search.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "codec/analysis/coefficients.h"
#include "codec/analysis/shuffler.h"

// The proof is that of Brouwer and Zimmermann, for information sets that may overlap. Once a set
// has been searched up to level w, any word not yet seen is non-zero in more than w of its places.
// Adding this up over the sets, and allowing for how many of them a place is in, bounds the word's
// weight. What the proof cannot use goes to a hunt on random information sets, after Lee and
// Brickell.

namespace mendfs::codec {
namespace {

class WordSearch {
 public:
  WordSearch(const Matrix& generator, std::span<const Layout::Group> groups, std::size_t known,
             WantedWords wanted, Budget& budget)
      : generator_(generator.echelon_form()),
        groups_(groups),
        units_(units_of_smallest_field(generator_)),
        proven_(known),
        wanted_(std::move(wanted)),
        budget_(budget) {}

  std::size_t run() {
    const std::size_t kept_for_proof = budget_.left() / 3 * 2;
    hunt();
    if (!is_over()) spread_sets();
    while (!is_over()) {
      const std::optional<Plan> plan = best_plan();
      const bool may_hunt = hunts_ < kMostHunts;
      if (plan &&
          (plan->proves > wanted_.heaviest || budget_.left() <= kept_for_proof || !may_hunt)) {
        advance(*plan);
      } else if (may_hunt) {
        hunt();
      } else {
        break;
      }
    }
    return std::min(proven_, wanted_.heaviest + 1);
  }

 private:
  static constexpr std::size_t kMostSets = 64;
  static constexpr std::size_t kMostHunts = 2000;

  struct SearchedSet {
    InformationSet set;
    /// Entry i is the most places that i + 1 places of a word can fill, in this set and the
    /// earlier.
    std::vector<std::size_t> most_filled;
    std::size_t level = 0;
  };

  /// To search the first `sets` sets up to `level`.
  struct Plan {
    std::size_t sets;
    std::size_t level;
    std::size_t proves;
    double work;
  };

  [[nodiscard]] bool is_over() const { return proven_ > wanted_.heaviest || budget_.exhausted(); }

  /// Each set prefers the places that the earlier ones used least.
  void spread_sets() {
    const std::size_t n = generator_.columns();
    const std::size_t narrower = std::min(generator_.rows(), n - generator_.rows());
    const std::size_t count = std::min(kMostSets, 2 * n / std::max<std::size_t>(narrower, 1) + 1);
    std::vector<std::size_t> uses(n);
    Matrix::Indices order = index_range(0, n);
    while (sets_.size() < count && !budget_.exhausted()) {
      shuffler_.shuffle(order);
      std::ranges::stable_sort(order, {}, [&](std::size_t place) { return uses[place]; });
      InformationSet set(generator_, order, budget_);
      for (const std::size_t place : set.places()) ++uses[place];
      std::vector<std::size_t> filled = uses;
      std::ranges::sort(filled, std::greater{});
      std::partial_sum(filled.begin(), filled.end(), filled.begin());
      sets_.push_back({std::move(set), std::move(filled)});
    }
  }

  /// The least weight of a word that fills `places` places in the first `sets` sets.
  [[nodiscard]] std::size_t weight_to_fill(std::size_t sets, std::size_t places) const {
    const std::vector<std::size_t>& filled = sets_[sets - 1].most_filled;
    return static_cast<std::size_t>(std::ranges::lower_bound(filled, places) - filled.begin()) + 1;
  }

  /// The cheapest of the plans within the budget that prove the most, if that is anything new.
  std::optional<Plan> best_plan() {
    std::optional<Plan> best;
    const auto affordable = static_cast<double>(budget_.left());
    std::vector<double> work_up_to{0};
    for (std::size_t level = 1; level <= std::min(generator_.rows(), wanted_.heaviest); ++level) {
      work_up_to.push_back(work_up_to.back() +
                           sets_[0].set.work(level, units_.size(), wanted_.heaviest));
      double work = 0;
      std::size_t places = 0;
      for (std::size_t sets = 1; sets <= sets_.size(); ++sets) {
        const std::size_t done = sets_[sets - 1].level;
        if (done < level) work += work_up_to[level] - work_up_to[done];
        if (work > affordable) break;
        places += std::max(done, level) + 1;
        const std::size_t proves = std::min(weight_to_fill(sets, places), wanted_.heaviest + 1);
        if (proves <= proven_) continue;
        if (!best || proves > best->proves || (proves == best->proves && work < best->work)) {
          best = {sets, level, proves, work};
        }
      }
      if (work_up_to[level] - work_up_to[std::min(level, sets_[0].level)] > affordable) break;
    }
    budget_.spend(work_up_to.size() * (32 * sets_.size() + 256));
    return best;
  }

  /// Takes only the plan's cheapest step, as a lighter word may turn up and make for a better plan.
  void advance(const Plan& plan) {
    SearchedSet& next =
        *std::ranges::min_element(std::span(sets_).first(plan.sets), {}, &SearchedSet::level);
    if (next.level < plan.level) {
      next.set.offer_words(++next.level, units_, wanted_, budget_);
    } else {
      proven_ = plan.proves;
    }
  }

  /// Every other set takes whole groups in turn. Its last row then vanishes on as many groups as
  /// possible, which is how the Singleton-type bounds are proven.
  void hunt() {
    Matrix::Indices order;
    if (hunts_ % 2 == 0) {
      Matrix::Indices turns = index_range(0, std::min(groups_.size(), kMaxShards));
      if (hunts_ > 0) shuffler_.shuffle(turns);
      for (const std::size_t turn : turns) {
        order.insert(order.end(), groups_[turn].begin(), groups_[turn].end());
      }
    }
    Matrix::Indices rest = indices_of(first_indices(generator_.columns()) & ~set_of(order));
    shuffler_.shuffle(rest);
    order.insert(order.end(), rest.begin(), rest.end());
    ++hunts_;

    const InformationSet set(generator_, order, budget_);
    set.offer_words(1, units_, wanted_, budget_);
    if (!is_over()) set.offer_words(2, units_, wanted_, budget_);
  }

  Matrix generator_;
  std::span<const Layout::Group> groups_;
  std::vector<Element> units_;
  std::size_t proven_;
  WantedWords wanted_;
  Budget& budget_;
  Shuffler shuffler_;
  std::vector<SearchedSet> sets_;
  std::size_t hunts_ = 0;
};

}  // namespace

std::size_t search_words(const Matrix& generator, std::span<const Layout::Group> groups,
                         std::size_t known, WantedWords wanted, Budget& budget) {
  if (known > wanted.heaviest || generator.rows() == 0) return wanted.heaviest + 1;
  return WordSearch(generator, groups, known, std::move(wanted), budget).run();
}

}  // namespace mendfs::codec
