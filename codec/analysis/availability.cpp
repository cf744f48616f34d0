#include "codec/analysis/availability.h"

#include <algorithm>
#include <unordered_set>
#include <utility>
#include <vector>

#include "codec/algebra/weight.h"
#include "codec/analysis/minimum_distance.h"
#include "codec/analysis/packing.h"
#include "codec/analysis/word_search.h"

namespace mendfs::codec {
namespace {

struct LightChecks {
  /// Their supports, the smallest first.
  std::vector<IndexSet> supports;
  bool is_complete;
};

LightChecks checks_up_to(const Code& code, std::size_t weight, Budget budget) {
  constexpr std::size_t kMostKept = 50'000;
  std::vector<std::vector<IndexSet>> by_weight(weight + 1);
  std::unordered_set<IndexSet> seen;
  const auto take = [&](const IndexSet& check) {
    budget.spend(128);
    if (seen.insert(check).second) by_weight[check.count()].push_back(check);
    return seen.size() < kMostKept ? weight : 0;
  };
  for (const IndexSet& check : local_checks(code)) {
    if (check.count() <= weight) take(check);
  }
  const std::size_t unseen =
      search_words(code.generator.null_space(), code.groups, 1, {weight, take}, budget);

  LightChecks checks{.is_complete = unseen > weight};
  for (const std::vector<IndexSet>& supports : by_weight) {
    checks.supports.insert(checks.supports.end(), supports.begin(), supports.end());
  }
  return checks;
}

/// The sets must fit among the other shards. And where a codeword is not zero, it is not zero on
/// any repair set either, so there are fewer sets than it has places.
std::size_t most_repair_sets(const Matrix& generator, const Localities& shards) {
  std::size_t most =
      std::min(generator.columns() - generator.rows(), weight_of(lightest_row(generator)) - 1);
  for (const std::optional<Interval>& shard : shards) {
    if (shard->lower > 0) most = std::min(most, (generator.columns() - 1) / shard->lower);
  }
  return most;
}

}  // namespace

Interval availability(const Code& code, const Localities& shards, std::size_t size, Budget budget) {
  const std::optional<Interval> worst = worst_of(shards);
  if (!worst || worst->lower > size) return {0, 0};
  std::size_t upper = most_repair_sets(code.generator, shards);
  if (is_proven_mds(code) || (upper == 1 && worst->upper <= size)) return {upper, upper};

  const std::size_t for_packing = budget.left() / 4;
  budget.spend(for_packing);
  const LightChecks checks = checks_up_to(code, size + 1, budget);

  std::size_t lower = upper;
  for (std::size_t shard = 0; shard < shards.size(); ++shard) {
    if (shards[shard]->upper == 0) continue;
    std::vector<IndexSet> sets;
    for (IndexSet check : checks.supports) {
      if (check[shard]) sets.push_back(check.reset(shard));
    }
    Budget share(for_packing / shards.size());
    const std::size_t found = most_disjoint(std::move(sets), upper, share);
    lower = std::min(lower, std::max<std::size_t>(found, shards[shard]->upper <= size ? 1 : 0));
    if (checks.is_complete && !share.exhausted()) upper = std::min(upper, found);
  }
  return {lower, upper};
}

}  // namespace mendfs::codec
