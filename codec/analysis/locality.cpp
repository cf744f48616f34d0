#include "codec/analysis/locality.h"

#include <algorithm>

#include "codec/algebra/weight.h"
#include "codec/analysis/minimum_distance.h"
#include "codec/analysis/word_search.h"

// A shard and a repair set of it are the support of a check, which is a word of the dual code.

namespace mendfs::codec {

RepairSets smallest_repair_sets(const Code& code, Budget budget) {
  const std::size_t n = code.generator.columns();
  const std::size_t k = code.generator.rows();
  std::vector<IndexSet> sets(n);
  if (is_proven_mds(code) && k < n) return {{n, Interval{k, k}}, sets};

  // The weight of the lightest check seen on each shard, or 0 before the first.
  std::vector<std::size_t> lightest(n);
  const auto take = [&](const IndexSet& check) {
    const std::size_t weight = check.count();
    for (std::size_t shard = 0; shard < n; ++shard) {
      if (check[shard] && (lightest[shard] == 0 || weight < lightest[shard])) {
        lightest[shard] = weight;
        sets[shard] = IndexSet(check).reset(shard);
      }
    }
    budget.spend(4 * n);
    return std::ranges::max(lightest) - 1;
  };

  // A basis of the checks touches every shard that any check does.
  const Matrix checks = code.generator.null_space();
  std::size_t heaviest = 0;
  for (std::size_t row = 0; row < checks.rows(); ++row) {
    heaviest = take(nonzero_places(checks.row(row)));
  }
  for (const IndexSet& check : local_checks(code)) heaviest = take(check);
  const std::size_t unseen = search_words(checks, code.groups, 1, {heaviest, take}, budget);

  Localities shards(n);
  for (std::size_t shard = 0; shard < n; ++shard) {
    const std::size_t weight = lightest[shard];
    if (weight != 0) shards[shard] = Interval{std::min(weight, unseen) - 1, weight - 1};
  }
  return {std::move(shards), std::move(sets)};
}

std::optional<Interval> worst_of(const Localities& shards) {
  Interval worst;
  for (const std::optional<Interval>& shard : shards) {
    if (!shard) return std::nullopt;
    worst = {std::max(worst.lower, shard->lower), std::max(worst.upper, shard->upper)};
  }
  return worst;
}

std::vector<IndexSet> local_checks(const Code& code) {
  std::vector<IndexSet> supports;
  for (const Layout::Group& group : code.groups) {
    const Matrix checks = code.generator.with_columns(group).null_space();
    for (std::size_t row = 0; row < checks.rows(); ++row) {
      IndexSet& support = supports.emplace_back();
      for (std::size_t i = 0; i < group.size(); ++i) support[group[i]] = checks(row, i) != 0;
    }
  }
  return supports;
}

}  // namespace mendfs::codec
