#include "codec/families/ledc/best.h"

#include <algorithm>
#include <utility>

#include "codec/algebra/distance.h"
#include "codec/families/ledc/basis.h"
#include "codec/families/ledc/bound.h"
#include "codec/families/ledc/links.h"
#include "codec/families/ledc/mds.h"
#include "codec/families/ledc/search.h"

namespace mendfs::codec::ledc {
namespace {

/// For each of the steps that search.
constexpr std::size_t kSearchCells = 16 * Budget::kQuick;

struct Candidate {
  Matrix generator;
  /// Proven.
  std::size_t distance;

  [[nodiscard]] std::pair<std::size_t, std::size_t> merit() const {
    return {distance, verbatim_symbols(generator).count()};
  }
};

Candidate best_linked(const Field& field, const Structure& structure, std::size_t d_max) {
  for (std::size_t distance = d_max;; --distance) {
    const std::optional<Linkage> linkage = find_linkage(field, structure, distance);
    if (!linkage) continue;
    const Matrix generator = linked_generator(field, structure, *linkage);
    return {generator, distance == d_max ? d_max : proven_distance(generator, distance)};
  }
}

/// A group with a private symbol can spare no more shards than a linkage takes from it. Of two
/// groups, one that has none hosts all of its symbols.
bool links_host_the_most(const Structure& structure) {
  IndexSet with_private;
  for (const Indices& holders : structure.holders) {
    if (holders.size() == 1) with_private.set(holders.front());
  }
  return structure.groups.size() == 2 || with_private.count() == structure.groups.size();
}

void try_random_codes(const Structure& structure, const Hosts& hosts, std::size_t d_max,
                      Candidate& best) {
  const Field& field = best.generator.field();
  Budget budget(kSearchCells);
  SplitMix64 random(1);
  while (best.distance < d_max) {
    const std::optional<Matrix> generator = draw_generator(field, structure, hosts, random, budget);
    if (!generator) return;
    Candidate drawn{*generator, proven_distance(*generator, 1)};
    if (drawn.merit() > best.merit()) best = std::move(drawn);
    budget.spend(Budget::kQuick + structure.k() * structure.k() * structure.n);
  }
}

void improve_by_search(const Structure& structure, std::size_t d_max, Candidate& best) {
  const Field& field = best.generator.field();
  const auto is_small = [&](const Group& group) {
    return is_often_mds(field, group.shards.size(), group.symbols.size());
  };
  if (!std::ranges::all_of(structure.groups, is_small)) return;

  Budget hosting(kSearchCells / 4);
  const Hosts hosts = affordable_hosts(structure, d_max, hosting);
  if (best.merit() >= std::pair(d_max, hosted_symbols(hosts).count())) return;
  if (structure.n <= field.order()) {
    Budget budget(kSearchCells);
    if (auto generator = search_subcode(field, structure, hosts, d_max, budget)) {
      best = {std::move(*generator), d_max};
    }
  }
  try_random_codes(structure, hosts, d_max, best);
}

}  // namespace

Code best_code(const Field& field, const Structure& structure) {
  const std::size_t d_max = distance_bound(structure).d_max;
  const bool has_points = structure.n <= field.order();
  Candidate best =
      best_linked(field, has_points ? structure.with_twins_joined() : structure, d_max);
  if (best.distance < d_max || !has_points || !links_host_the_most(structure)) {
    improve_by_search(structure, d_max, best);
  }
  simplify_basis(structure, best.generator);
  return code_of(structure, std::move(best.generator), best.distance);
}

}  // namespace mendfs::codec::ledc
