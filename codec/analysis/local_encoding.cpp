#include "codec/analysis/local_encoding.h"

#include <algorithm>

#include "codec/algebra/matching.h"
#include "codec/analysis/binomial.h"
#include "codec/analysis/shuffler.h"

namespace mendfs::codec {
namespace {

using Options = std::vector<Matrix::Indices>;

/// For each symbol, the shards of the groups that depend on it.
Options reach_of_symbols(const Code& code) {
  Options reach(code.generator.rows());
  for (const Layout::Group& group : code.groups) {
    const Matrix local = code.generator.with_columns(group);
    for (std::size_t symbol = 0; symbol < local.rows(); ++symbol) {
      if (std::ranges::max(local.row(symbol)) != 0) {
        reach[symbol].insert(reach[symbol].end(), group.begin(), group.end());
      }
    }
  }
  return reach;
}

/// A shard for each symbol, among those with an entry of 1 in `alive`. Empty if there is no way.
IndexSet matched_shards(const Options& reach, const Matrix::Indices& alive) {
  Matching matching(reach, alive);
  for (std::size_t symbol = 0; symbol < reach.size(); ++symbol) {
    if (!matching.seat(symbol)) return {};
  }
  IndexSet shards;
  for (const Matching::Seat& seat : matching.seats()) shards.set(seat.place);
  return shards;
}

}  // namespace

Recoverability ledc_recoverability(const Code& code, Budget budget) {
  constexpr std::size_t kFewestSamples = 20;
  constexpr std::size_t kMostSamples = 20'000;
  const std::size_t n = code.generator.columns();
  const std::size_t k = code.generator.rows();
  const std::size_t affordable = budget.left() / (k * k * k + 64 * k * n);
  Options reach = reach_of_symbols(code);
  const auto is_wasted = [&](const IndexSet& shards) {
    return shards.any() && code.generator.with_columns(indices_of(shards)).rank() < k;
  };

  if (binomial(n, k) <= static_cast<double>(affordable)) {
    Matrix::Indices alive(n);
    std::fill_n(alive.begin(), k, 1);
    do {
      const IndexSet shards = matched_shards(reach, alive);
      if (is_wasted(shards)) return {Recoverability::kNo, first_indices(n) & ~shards};
    } while (std::ranges::prev_permutation(alive).found);
    return {Recoverability::kYes};
  }

  Shuffler shuffler;
  const std::size_t samples = std::clamp(affordable, kFewestSamples, kMostSamples);
  for (std::size_t sample = 0; sample < samples; ++sample) {
    for (Matrix::Indices& shards : reach) shuffler.shuffle(shards);
    const IndexSet shards = matched_shards(reach, Matrix::Indices(n, 1));
    if (is_wasted(shards)) return {Recoverability::kNo, first_indices(n) & ~shards};
  }
  return {.verdict = Recoverability::kYesInSamples, .samples = samples};
}

}  // namespace mendfs::codec
