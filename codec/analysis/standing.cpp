#include "codec/analysis/standing.h"

#include <algorithm>

#include "codec/analysis/bounds.h"
#include "codec/analysis/coefficients.h"
#include "codec/analysis/minimum_distance.h"

namespace mendfs::codec {
namespace {

/// The least r for which the shards of locality up to r determine the data, going by one end of
/// their intervals. It is k if there is no such r.
std::size_t information_locality(Matrix generator, const Localities& shards,
                                 std::size_t Interval::* end) {
  const auto reads = [&](std::size_t shard) {
    return shards[shard] ? (*shards[shard]).*end : generator.rows();
  };
  Matrix::Indices order = index_range(0, shards.size());
  std::ranges::stable_sort(order, {}, reads);
  return std::max<std::size_t>(1, reads(generator.reduce(order).back()));
}

std::optional<Standing> singleton_type_standing(const Code& code, const Localities& shards) {
  const std::size_t n = code.generator.columns();
  const std::size_t k = code.generator.rows();
  const std::size_t r = information_locality(code.generator, shards, &Interval::upper);
  if (r >= k) return std::nullopt;
  const std::size_t least_r = information_locality(code.generator, shards, &Interval::lower);
  const std::size_t value = bounds::singleton_type(n, k, r);
  const bool is_exact = value == std::max(code.distance, bounds::singleton_type(n, k, least_r));
  return Standing{"Singleton-type", Standing::kCeiling, Limit::kDistance, value, is_exact, r};
}

/// It applies if the groups that mend two losses or more determine the data.
std::optional<Standing> local_distance_standing(const Code& code, Budget budget) {
  const std::size_t n = code.generator.columns();
  const std::size_t k = code.generator.rows();
  std::size_t r = 0;
  Interval rho{n, n};
  IndexSet covered;
  for (const Layout::Group& group : code.groups) {
    const Matrix local = code.generator.with_columns(group).echelon_form();
    if (local.rows() == 0 || local.rows() >= k || local.rows() + 2 > group.size()) continue;
    const Interval distance =
        minimum_distance({local, {}, 1}, Budget(budget.left() / code.groups.size()));
    if (distance.lower <= 2) continue;
    r = std::max(r, local.rows());
    rho = {std::min(rho.lower, distance.lower), std::min(rho.upper, distance.upper)};
    covered |= set_of(group);
  }
  if (r == 0 || code.generator.with_columns(indices_of(covered)).rank() < k) return std::nullopt;
  const std::size_t value = bounds::singleton_type(n, k, r, rho.lower);
  return Standing{"(r, rho)", Standing::kCeiling, Limit::kDistance, value, rho.is_exact(),
                  r,          rho.lower};
}

void add_dimension_standings(const Code& code, Interval distance, Interval locality,
                             std::vector<Standing>& all) {
  const std::size_t n = code.generator.columns();
  const std::size_t q = units_of_smallest_field(code.generator.echelon_form()).size() + 1;
  const std::size_t r = locality.upper;
  const bool is_exact = distance.is_exact() && locality.is_exact();
  all.push_back(
      {"rate", Standing::kCeiling, Limit::kDimension, bounds::rate(n, r), locality.is_exact(), r});
  all.push_back({"Cadambe-Mazumdar", Standing::kCeiling, Limit::kDimension,
                 bounds::cadambe_mazumdar(q, n, distance.lower, r), is_exact, r});
  if (n % (r + 1) == 0) {
    all.push_back({"Gilbert-Varshamov", Standing::kAttainable, Limit::kDimension,
                   bounds::gilbert_varshamov(q, n, distance.lower, r), is_exact, r});
  }
}

}  // namespace

std::vector<Standing> standings(const Code& code, Interval distance, const Localities& shards,
                                Budget budget) {
  const std::size_t n = code.generator.columns();
  const std::size_t k = code.generator.rows();
  std::vector<Standing> all{{"Singleton", Standing::kCeiling, Limit::kDistance, n - k + 1, true}};
  if (const auto standing = singleton_type_standing(code, shards)) all.push_back(*standing);
  if (const auto standing = local_distance_standing(code, budget)) all.push_back(*standing);
  if (const auto locality = overall_locality(code, shards); locality && locality->upper < k) {
    add_dimension_standings(code, distance, *locality, all);
  }
  for (const Limit& limit : code.limits) {
    all.push_back(
        {limit.name, Standing::kStructuralCeiling, limit.quantity, limit.at_most, limit.is_exact});
  }
  return all;
}

std::optional<Interval> overall_locality(const Code& code, const Localities& shards) {
  const std::size_t n = code.generator.columns();
  const std::size_t k = code.generator.rows();
  const auto is_possible = [&](std::size_t r) {
    return r > 0 && k <= bounds::rate(n, r) && code.distance <= bounds::singleton_type(n, k, r);
  };
  std::optional<Interval> worst = worst_of(shards);
  while (worst && !worst->is_exact() && !is_possible(worst->lower)) ++worst->lower;
  return worst;
}

}  // namespace mendfs::codec
