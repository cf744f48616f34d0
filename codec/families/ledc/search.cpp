#include "codec/families/ledc/search.h"

#include <algorithm>
#include <utility>

#include "codec/algebra/polynomial.h"
#include "codec/families/ledc/mds.h"

namespace mendfs::codec::ledc {
namespace {

Element draw_nonzero(const Field& field, SplitMix64& random) {
  return static_cast<Element>(1 + random() % (field.order() - 1));
}

/// For each symbol, the shards that may depend on it.
std::vector<Indices> reach_of(const Structure& structure, const Hosts& hosts) {
  const auto shards = host_shards(structure, hosts);
  IndexSet reserved;
  for (const std::size_t symbol : indices_of(hosted_symbols(hosts))) reserved.set(*shards[symbol]);
  std::vector<Indices> reach;
  for (std::size_t symbol = 0; symbol < structure.k(); ++symbol) {
    IndexSet open;
    for (const std::size_t g : structure.holders[symbol]) {
      open |= set_of(structure.groups[g].shards);
    }
    open &= ~reserved;
    if (shards[symbol]) open.set(*shards[symbol]);
    reach.push_back(indices_of(open));
  }
  return reach;
}

/// Scales the rows of hosted symbols so that their shards hold them as they are.
Matrix with_unit_hosts(Matrix generator, const Structure& structure, const Hosts& hosts) {
  const Field& field = generator.field();
  const auto shards = host_shards(structure, hosts);
  for (const std::size_t symbol : indices_of(hosted_symbols(hosts))) {
    field.scale(generator.row(symbol), field.inverse(generator(symbol, *shards[symbol])));
  }
  return generator;
}

/// The words on a set R of shards that pass the checks x^e, e < d - 1, are
///
///     m(x_j) / product of (x_j - x_i) over the other i in R,     for m of degree at most |R| - d.
///
/// Each symbol takes one on its reach. That involves no other points, so a change to one group
/// disturbs only its neighbours, and the search can mend the groups one at a time.
class SubcodeSearch {
 public:
  SubcodeSearch(const Field& field, const Structure& structure, const Hosts& hosts,
                std::size_t distance, Budget& budget)
      : field_(field),
        structure_(structure),
        reach_(reach_of(structure, hosts)),
        distance_(distance),
        budget_(budget) {}

  std::optional<Matrix> run() {
    Choice choice = first_choice();
    while (choice.failing.any() && !budget_.exhausted()) {
      const Indices failing = indices_of(choice.failing);
      Choice next = varied(choice, failing[random_() % failing.size()]);
      if (next.failing.count() <= failing.size()) choice = std::move(next);
    }
    if (choice.failing.any()) return std::nullopt;
    Matrix generator(field_, structure_.k(), structure_.n);
    for (const Group& group : structure_.groups) {
      place_block(generator, group, block(choice, group));
    }
    return generator;
  }

 private:
  struct Choice {
    /// Every element once. The first n are the points of the shards.
    std::vector<Element> points;
    /// For each symbol, the seed of its polynomial m.
    std::vector<std::uint64_t> seeds;
    /// The groups that are not known to be MDS.
    IndexSet failing;
  };

  Choice first_choice() {
    Choice choice;
    for (std::size_t x = 0; x < field_.order(); ++x) {
      choice.points.push_back(static_cast<Element>(x));
      std::swap(choice.points[x], choice.points[random_() % (x + 1)]);
    }
    while (choice.seeds.size() < structure_.k()) choice.seeds.push_back(random_());
    check(choice, first_indices(structure_.groups.size()));
    return choice;
  }

  /// Swaps one of the points of group `g` for another, and redraws every row that uses either.
  Choice varied(Choice choice, std::size_t g) {
    const Indices& shards = structure_.groups[g].shards;
    const std::size_t own = shards[random_() % shards.size()];
    const std::size_t other = random_() % choice.points.size();
    std::swap(choice.points[own], choice.points[other]);
    IndexSet disturbed;
    for (const Group& group : structure_.groups) {
      if (&group.shards != &shards && !std::ranges::binary_search(group.shards, other)) continue;
      for (const std::size_t symbol : group.symbols) {
        choice.seeds[symbol] = random_();
        disturbed |= set_of(structure_.holders[symbol]);
      }
    }
    budget_.spend(2 * kMaxShards);
    check(choice, disturbed);
    return choice;
  }

  void check(Choice& choice, const IndexSet& groups) {
    for (const std::size_t g : indices_of(groups)) {
      choice.failing[g] = !is_proven_mds(block(choice, structure_.groups[g]), budget_);
    }
  }

  Matrix block(const Choice& choice, const Group& group) {
    Matrix rows(field_, 0, group.shards.size());
    for (const std::size_t symbol : group.symbols) {
      const Indices& reach = reach_[symbol];
      SplitMix64 random(choice.seeds[symbol]);
      Polynomial m(reach.size() - distance_ + 1);
      for (Element& coefficient : m) coefficient = draw_nonzero(field_, random);
      std::ranges::transform(group.shards, rows.append_row().begin(), [&](std::size_t shard) {
        return entry(choice.points, reach, m, shard);
      });
      budget_.spend(4 * group.shards.size() * reach.size());
    }
    return rows;
  }

  [[nodiscard]] Element entry(const std::vector<Element>& points, const Indices& reach,
                              const Polynomial& m, std::size_t shard) const {
    if (!std::ranges::binary_search(reach, shard)) return 0;
    const Element x = points[shard];
    Element product = 1;
    for (const std::size_t i : reach) {
      if (i != shard) product = field_.multiply(product, field_.subtract(x, points[i]));
    }
    return field_.multiply(evaluate(field_, m, x), field_.inverse(product));
  }

  const Field& field_;
  const Structure& structure_;
  std::vector<Indices> reach_;
  std::size_t distance_;
  Budget& budget_;
  SplitMix64 random_{1};
};

Matrix draw_block(const Field& field, const Group& group, const std::vector<Indices>& reach,
                  SplitMix64& random) {
  Matrix block(field, group.symbols.size(), group.shards.size());
  for (std::size_t r = 0; r < block.rows(); ++r) {
    for (std::size_t c = 0; c < block.columns(); ++c) {
      if (std::ranges::binary_search(reach[group.symbols[r]], group.shards[c])) {
        block(r, c) = draw_nonzero(field, random);
      }
    }
  }
  return block;
}

}  // namespace

std::optional<Matrix> search_subcode(const Field& field, const Structure& structure,
                                     const Hosts& hosts, std::size_t distance, Budget& budget) {
  std::optional<Matrix> generator = SubcodeSearch(field, structure, hosts, distance, budget).run();
  if (!generator) return std::nullopt;
  return with_unit_hosts(std::move(*generator), structure, hosts);
}

std::optional<Matrix> draw_generator(const Field& field, const Structure& structure,
                                     const Hosts& hosts, SplitMix64& random, Budget& budget) {
  const std::vector<Indices> reach = reach_of(structure, hosts);
  Matrix generator(field, structure.k(), structure.n);
  for (const Group& group : structure.groups) {
    Matrix block = draw_block(field, group, reach, random);
    while (!is_proven_mds(block, budget)) {
      if (budget.exhausted()) return std::nullopt;
      block = draw_block(field, group, reach, random);
    }
    place_block(generator, group, block);
  }
  return with_unit_hosts(std::move(generator), structure, hosts);
}

}  // namespace mendfs::codec::ledc
