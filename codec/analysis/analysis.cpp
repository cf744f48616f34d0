#include "codec/analysis/analysis.h"

#include <algorithm>

#include "codec/analysis/availability.h"
#include "codec/analysis/coefficients.h"
#include "codec/analysis/minimum_distance.h"

namespace mendfs::codec {
namespace {

std::vector<std::size_t> repair_set_sizes(const Code& code, std::size_t locality) {
  std::size_t largest = 0;
  std::size_t memberships = 0;
  IndexSet grouped;
  for (const Layout::Group& group : code.groups) {
    const std::size_t rank = code.generator.with_columns(group).rank();
    if (rank < group.size()) largest = std::max(largest, rank);
    memberships += group.size();
    grouped |= set_of(group);
  }
  if (memberships > grouped.count() && largest > locality) return {locality, largest};
  return {locality};
}

}  // namespace

Analysis analyse(Code code, Budget budget) {
  constexpr std::size_t kParts = 17;
  const auto parts = [&](std::size_t count) { return Budget(budget.left() / kParts * count); };
  Analysis figures{.field_order = units_of_smallest_field(code.generator).size() + 1,
                   .distance = minimum_distance(code, parts(4))};
  code.distance = figures.distance.lower;
  constexpr std::size_t kLocalityParts = 3;
  static_assert(kThoroughAnalysis / kParts * kLocalityParts == kRepairSetSearch);
  figures.localities = localities(code, parts(kLocalityParts));
  figures.locality = overall_locality(code, figures.localities);

  figures.standings = standings(code, figures.distance, figures.localities, parts(1));
  for (const Standing& standing : figures.standings) {
    if (standing.quantity != Limit::kDistance) continue;
    figures.distance.upper = std::min(figures.distance.upper, standing.value);
  }

  if (figures.locality) {
    const std::vector<std::size_t> sizes = repair_set_sizes(code, figures.locality->upper);
    for (const std::size_t size : sizes) {
      const Budget share = parts(size == sizes.back() ? 4 : 1);
      figures.availability.push_back({size, availability(code, figures.localities, size, share)});
    }
  }
  figures.survival = survival(code, parts(2));
  figures.recoverability = recoverability(code, parts(2));
  return figures;
}

}  // namespace mendfs::codec
