#include "codec/algebra/distance.h"

#include <utility>

#include "codec/algebra/sparse_search.h"
#include "codec/algebra/weight.h"

namespace mendfs::codec {
namespace {

/// Whether the budget suffices to show that every codeword has more than `weight` non-zero places.
/// In a lighter word, the checks' column at its first place is spanned by fewer than `weight` of
/// the later columns.
bool rules_out_weight(const Matrix& checks, std::size_t weight, Budget& budget) {
  const std::size_t n = checks.columns();
  const SearchRules rules{.allowed = first_indices(n), .limit = weight};
  for (std::size_t first = 0; first < n; ++first) {
    budget.spend(checks.rows() * checks.rows() * n);
    if (budget.exhausted()) return false;
    auto tableau = Tableau::over(checks, index_range(first + 1, n - first - 1), {first});
    if (tableau && sparsest_support(std::move(*tableau), rules, budget)) return false;
  }
  return !budget.exhausted();
}

}  // namespace

std::size_t proven_distance(const Matrix& generator, std::size_t known) {
  const Matrix systematic = generator.echelon_form();
  const std::size_t at_most = weight_of(lightest_row(systematic));
  const Matrix checks = systematic.null_space();
  Budget budget(Budget::kQuick);
  std::size_t distance = known;
  while (distance < at_most && rules_out_weight(checks, distance, budget)) ++distance;
  return distance;
}

}  // namespace mendfs::codec
