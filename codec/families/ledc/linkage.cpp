#include <algorithm>
#include <map>
#include <utility>

#include "codec/algebra/matching.h"
#include "codec/families/ledc/links.h"

namespace mendfs::codec::ledc {
namespace {

/// The groups with enough shards for `distance` - 1 equations, less those whose symbols the rest
/// cover. Outside the core, a group can host all of its symbols.
IndexSet choose_core(const Structure& structure, std::size_t distance) {
  IndexSet core;
  for (std::size_t g = 0; g < structure.groups.size(); ++g) {
    core[g] = structure.groups[g].shards.size() + 1 >= distance;
  }
  for (const std::size_t g : indices_of(core)) {
    core[g] = std::ranges::any_of(structure.groups[g].symbols, [&](std::size_t symbol) {
      return (set_of(structure.holders[symbol]) & core).count() == 1;
    });
  }
  return core;
}

/// A maximum matching of the core's symbols to the shards that can be spared. A symbol in one core
/// group has no second weight to cancel its first, so it must be hosted and goes first.
Hosts choose_hosts(const Structure& structure, const IndexSet& core, std::size_t distance) {
  Indices room;
  for (std::size_t g = 0; g < structure.groups.size(); ++g) {
    room.push_back(structure.groups[g].shards.size() - (core[g] ? distance - 1 : 0));
  }
  Matching matching(structure.holders, std::move(room));
  for (const bool must_be_hosted : {true, false}) {
    for (std::size_t symbol = 0; symbol < structure.k(); ++symbol) {
      const std::size_t in_core = (set_of(structure.holders[symbol]) & core).count();
      if (must_be_hosted ? in_core == 1 : in_core > 1) matching.seat(symbol);
    }
  }
  Hosts hosts(structure.k());
  for (const auto& [symbol, group] : matching.seats()) hosts[symbol] = group;
  return hosts;
}

/// Steps to the next monic polynomial of the same degree, 2 or 3, that has no root.
void advance_to_irreducible(const Field& field, Polynomial& polynomial) {
  const auto is_root = [&](std::size_t x) {
    return evaluate(field, polynomial, static_cast<Element>(x)) == 0;
  };
  const Indices elements = index_range(0, field.order());
  do {
    for (Element& digit : std::span(polynomial).first(polynomial.size() - 1)) {
      digit = static_cast<Element>((digit + 1U) % field.order());
      if (digit != 0) break;
    }
  } while (std::ranges::any_of(elements, is_root));
}

/// Links the core's symbols that have no host, in twos and threes, for which moduli abound. A lone
/// one needs a point that none of its groups uses, and stays unlinked if there is none.
std::vector<Link> choose_links(const Field& field, const Structure& structure, const IndexSet& core,
                               const Hosts& hosts) {
  const auto shards = host_shards(structure, hosts);
  std::vector<IndexSet> used;
  for (const Group& group : structure.groups) used.push_back(set_of(group.shards));
  std::map<Indices, Indices> by_holders;
  for (std::size_t symbol = 0; symbol < structure.k(); ++symbol) {
    const Indices& holders = structure.holders[symbol];
    if (shards[symbol]) {
      for (const std::size_t g : holders) used[g].set(*shards[symbol]);
    } else if ((set_of(holders) & core).any()) {
      by_holders[holders].push_back(symbol);
    }
  }

  std::vector<Link> links;
  Polynomial quadratic{0, 1, 1};
  Polynomial cubic{0, 1, 0, 1};
  for (auto& [holders, symbols] : by_holders) {
    while (symbols.size() > 1) {
      const std::size_t degree = symbols.size() == 3 ? 3 : 2;
      Polynomial& modulus = degree == 3 ? cubic : quadratic;
      advance_to_irreducible(field, modulus);
      const auto taken = std::span(symbols).last(degree);
      links.push_back({{taken.begin(), taken.end()}, modulus});
      symbols.resize(symbols.size() - degree);
    }
    IndexSet spare = first_indices(field.order());
    for (const std::size_t g : holders) spare &= ~used[g];
    if (symbols.empty() || spare.none()) continue;
    const std::size_t point = indices_of(spare).back();
    for (const std::size_t g : holders) used[g].set(point);
    links.push_back({symbols, {field.negate(static_cast<Element>(point)), 1}});
  }
  return links;
}

/// An order in which each of `symbols`, if it is the first that is not zero, makes a word of weight
/// `distance`. Peeling one never harms another, so any that can go next may.
std::optional<Indices> peeling_order(const Structure& structure, const Hosts& hosts,
                                     Indices symbols, std::size_t distance) {
  Indices local_distance;
  for (const Group& group : structure.groups) local_distance.push_back(group.parities() + 1);
  const auto is_heavy = [&](std::size_t symbol) {
    std::size_t weight = 0;
    for (const std::size_t g : structure.holders[symbol]) weight += local_distance[g];
    return weight >= distance;
  };
  Indices order;
  while (!symbols.empty()) {
    const auto next = std::ranges::find_if(symbols, is_heavy);
    if (next == symbols.end()) return std::nullopt;
    for (const std::size_t g : structure.holders[*next]) {
      if (hosts[*next] != g) ++local_distance[g];
    }
    order.push_back(*next);
    symbols.erase(next);
  }
  return order;
}

/// Gives hosts to `symbols`, private ones first, wherever they can still be peeled.
void host_peeled(const Structure& structure, Indices symbols, std::size_t distance, Hosts& hosts) {
  std::ranges::stable_sort(symbols, {}, [&](std::size_t u) { return structure.holders[u].size(); });
  for (const std::size_t symbol : symbols) {
    for (const std::size_t g : structure.holders[symbol]) {
      if (hosts[symbol]) break;
      hosts[symbol] = g;
      if (!peeling_order(structure, hosts, symbols, distance)) hosts[symbol].reset();
    }
  }
}

}  // namespace

std::optional<Linkage> find_linkage(const Field& field, const Structure& structure,
                                    std::size_t distance) {
  Linkage linkage;
  if (structure.n <= field.order()) linkage.core = choose_core(structure, distance);
  linkage.hosts = choose_hosts(structure, linkage.core, distance);

  IndexSet peeled = first_indices(structure.k());
  for (const std::size_t g : indices_of(linkage.core)) {
    peeled &= ~set_of(structure.groups[g].symbols);
  }
  if (!peeling_order(structure, linkage.hosts, indices_of(peeled), distance)) return std::nullopt;
  host_peeled(structure, indices_of(peeled), distance, linkage.hosts);

  linkage.links = choose_links(field, structure, linkage.core, linkage.hosts);
  peeled |= first_indices(structure.k()) & ~hosted_symbols(linkage.hosts);
  for (const Link& link : linkage.links) peeled &= ~set_of(link.symbols);
  auto order = peeling_order(structure, linkage.hosts, indices_of(peeled), distance);
  if (!order) return std::nullopt;
  linkage.peeled = std::move(*order);
  return linkage;
}

}  // namespace mendfs::codec::ledc
