#include "codec/analysis/information_set.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "codec/analysis/binomial.h"
#include "codec/analysis/elimination.h"
#include "codec/analysis/pencil.h"

namespace mendfs::codec {

/// Goes through the combinations of `level` rows, in one of two ways. Over a small field it tries
/// every factor. Over a large one it tries every choice of places where the word vanishes, since a
/// minimal word has enough of those to determine it. Either way it stops with two vectors left.
class InformationSet::Walk {
 public:
  Walk(const InformationSet& set, std::size_t level, WantedWords& wanted, Budget& budget)
      : set_(set),
        field_(set.parities_.field()),
        width_(set.others_.size()),
        wanted_(wanted),
        budget_(budget),
        scanner_(field_),
        rows_(level),
        factors_(level, 1),
        scratch_(field_, level, width_ + level),
        elimination_(scratch_) {}

  void single_rows() {
    for (rows_[0] = 0; rows_[0] < set_.places_.size(); ++rows_[0]) offer();
  }

  /// Row i of `scratch_` is the sum of the first i terms.
  void by_factors(std::size_t depth, std::span<const Element> units) {
    const auto sum = scratch_.row(depth).first(width_);
    for (std::size_t row = first_row(depth); may_take(depth, row); ++row) {
      rows_[depth] = row;
      if (depth + 1 == level()) {
        for (const auto mix : scanner_.scan(sum, set_.parities_.row(row), slack(), budget_)) {
          factors_[depth] = mix.of_v;
          if (mix.of_u != 0) offer();
        }
        continue;
      }
      const auto next = scratch_.row(depth + 1).first(width_);
      for (const Element factor : depth == 0 ? units.first(1) : units) {
        factors_[depth] = factor;
        std::ranges::copy(sum, next.begin());
        field_.add_multiple(next, set_.parities_.row(row), factor);
        budget_.spend(width_ + 24);
        by_factors(depth + 1, units);
      }
    }
  }

  /// `scratch_` is the chosen rows beside a unit matrix, which keeps track of their factors.
  void by_zeros(std::size_t depth) {
    if (depth == level()) {
      elimination_.restart(scratch_);
      budget_.spend(width_ + 24);
      choose_zeros(0, 0);
      return;
    }
    scratch_(depth, width_ + depth) = 1;
    for (std::size_t row = first_row(depth); may_take(depth, row); ++row) {
      rows_[depth] = row;
      std::ranges::copy(set_.parities_.row(row), scratch_.row(depth).begin());
      by_zeros(depth + 1);
    }
  }

 private:
  [[nodiscard]] std::size_t level() const { return rows_.size(); }

  /// Whether a word may still have `weight` outside the information set, and the most that it may.
  [[nodiscard]] bool may_weigh(std::size_t weight) const {
    return level() + weight <= wanted_.heaviest && !budget_.exhausted();
  }
  [[nodiscard]] std::size_t slack() const { return wanted_.heaviest - level(); }

  [[nodiscard]] std::size_t first_row(std::size_t depth) const {
    return depth == 0 ? 0 : rows_[depth - 1] + 1;
  }
  [[nodiscard]] bool may_take(std::size_t depth, std::size_t row) const {
    return row + level() - depth <= set_.places_.size() && may_weigh(0);
  }

  /// Each zero is the first that the earlier ones do not imply, so a column passed over has weight.
  void choose_zeros(std::size_t first, std::size_t weight) {
    if (elimination_.depth() + 2 == level()) {
      scan_last_two(first, weight);
      return;
    }
    for (std::size_t column = first; column < width_ && may_weigh(weight); ++column) {
      if (elimination_.spans(column)) continue;
      budget_.spend(elimination_.push(column) + 32);
      choose_zeros(column + 1, weight++);
      elimination_.pop();
    }
  }

  void scan_last_two(std::size_t first, std::size_t weight) {
    const auto u = elimination_.rest().row(0);
    const auto v = elimination_.rest().row(1);
    const std::size_t length = width_ - first;
    for (const auto mix : scanner_.scan(u.subspan(first, length), v.subspan(first, length),
                                        slack() - weight, budget_)) {
      std::ranges::copy(u.last(level()), factors_.begin());
      field_.scale(factors_, mix.of_u);
      field_.add_multiple(factors_, v.last(level()), mix.of_v);
      offer();
    }
  }

  void offer() {
    budget_.spend(4 * level() + 16);
    if (std::ranges::find(factors_, 0) != factors_.end()) return;
    budget_.spend((level() + 3) * (width_ + 12));
    word_.assign(width_, 0);
    IndexSet support;
    for (std::size_t i = 0; i < level(); ++i) {
      support[set_.places_[rows_[i]]] = true;
      field_.add_multiple(word_, set_.parities_.row(rows_[i]), factors_[i]);
    }
    for (std::size_t i = 0; i < width_; ++i) support[set_.others_[i]] = word_[i] != 0;
    if (support.count() <= wanted_.heaviest) wanted_.heaviest = wanted_.take(support);
  }

  const InformationSet& set_;
  const Field& field_;
  std::size_t width_;
  WantedWords& wanted_;
  Budget& budget_;
  PencilScanner scanner_;
  Matrix::Indices rows_;
  std::vector<Element> factors_;
  std::vector<Element> word_;
  Matrix scratch_;
  Elimination elimination_;
};

InformationSet::InformationSet(Matrix& generator, const Matrix::Indices& order, Budget& budget)
    : places_(generator.reduce(order)),
      others_(indices_of(first_indices(generator.columns()) & ~set_of(places_))),
      parities_(generator.with_columns(others_)) {
  const std::size_t exchanges = std::min(places_.size(), others_.size());
  budget.spend((exchanges + 4) * places_.size() * (generator.columns() + 12));
}

void InformationSet::offer_words(std::size_t level, std::span<const Element> units,
                                 WantedWords& wanted, Budget& budget) const {
  Walk walk(*this, level, wanted, budget);
  if (level == 1) {
    walk.single_rows();
  } else if (work_by_factors(level, units.size(), wanted.heaviest) <=
             work_by_zeros(level, wanted.heaviest)) {
    walk.by_factors(0, units);
  } else {
    walk.by_zeros(0);
  }
}

double InformationSet::work(std::size_t level, std::size_t units, std::size_t heaviest) const {
  if (level == 1) return static_cast<double>(4 * places_.size() * (others_.size() + 17));
  return std::min(work_by_factors(level, units, heaviest), work_by_zeros(level, heaviest));
}

double InformationSet::work_by_factors(std::size_t level, std::size_t units,
                                       std::size_t heaviest) const {
  if (level > heaviest) return 0;
  const std::size_t k = places_.size();
  const auto scan = static_cast<double>(PencilScanner::work(others_.size(), heaviest - level));
  const auto sum = static_cast<double>(others_.size() + 24);
  return std::pow(units, level - 2) * (binomial(k, level) * scan + binomial(k, level - 1) * sum);
}

double InformationSet::work_by_zeros(std::size_t level, std::size_t heaviest) const {
  if (level > heaviest) return 0;
  const std::size_t width = others_.size();
  const std::size_t slack = heaviest - level;
  double each = static_cast<double>(width + 24);
  // The last of `zeros` choices comes, on average, that far through the columns within reach.
  for (std::size_t zeros = 0; zeros <= std::min(level - 2, width); ++zeros) {
    const std::size_t reach = std::min(width, slack + zeros);
    const std::size_t later = width - reach * zeros / (zeros + 1);
    std::size_t node = zeros == 0 ? 0 : (level - zeros + 1) * (later + level + 12) + 32;
    if (zeros == level - 2) node += PencilScanner::work(later, slack / (zeros + 1));
    each += binomial(reach, zeros) * static_cast<double>(node);
  }
  return binomial(places_.size(), level) * each;
}

}  // namespace mendfs::codec
