#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "codec/algebra/budget.h"
#include "codec/algebra/matrix.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// The codewords that a search is after. A word is minimal if no other has a smaller support within
/// its own. Only those are sure to be offered, and any may be offered more than once.
struct WantedWords {
  /// Words of greater weight are of no interest.
  std::size_t heaviest;
  /// Takes the support of a word, and returns the new `heaviest`, which is no greater.
  std::function<std::size_t(const IndexSet&)> take;
};

/// A code in systematic form: k places that can hold any values, and what those put in the others.
class InformationSet {
 public:
  /// Takes the first independent places in `order`, which names them all. It brings `generator`,
  /// whose rows are independent, to that form, from which the next set is cheaper to reach.
  InformationSet(Matrix& generator, const Matrix::Indices& order, Budget& budget);

  [[nodiscard]] const Matrix::Indices& places() const { return places_; }

  /// Offers the wanted words that are non-zero in just `level` of the places. `units` are those of
  /// a field that holds the code. Some words are missed if `budget` ends up exhausted.
  void offer_words(std::size_t level, std::span<const Element> units, WantedWords& wanted,
                   Budget& budget) const;

  /// An estimate of what offer_words() spends.
  [[nodiscard]] double work(std::size_t level, std::size_t units, std::size_t heaviest) const;

 private:
  class Walk;

  [[nodiscard]] double work_by_factors(std::size_t level, std::size_t units,
                                       std::size_t heaviest) const;
  [[nodiscard]] double work_by_zeros(std::size_t level, std::size_t heaviest) const;

  Matrix::Indices places_;
  Matrix::Indices others_;
  /// A row for each of `places_`, and a column for each of `others_`.
  Matrix parities_;
};

}  // namespace mendfs::codec
