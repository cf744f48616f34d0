#include "codec/families/ledc/links.h"

#include <algorithm>

namespace mendfs::codec::ledc {
namespace {

/// Sets the signatures of the link's symbols: column e gets x^e modulo its modulus.
void sign_link(Matrix& signatures, const Link& link) {
  const Field& field = signatures.field();
  Polynomial remainder(link.modulus.size());
  remainder.front() = 1;
  for (std::size_t e = 0; e < signatures.columns(); ++e) {
    for (std::size_t i = 0; i < link.symbols.size(); ++i) {
      signatures(link.symbols[i], e) = remainder[i];
    }
    std::ranges::rotate(remainder, remainder.end() - 1);
    field.add_multiple(remainder, link.modulus, field.negate(remainder.back()));
  }
}

/// Over the symbol's core groups, the weights keep their running sum from zero until the last. That
/// one brings it to zero if the symbol is linked, and not if it is hosted.
Element link_weight(const Field& field, const Structure& structure, const Linkage& linkage,
                    std::size_t g, std::size_t symbol) {
  const Indices core = indices_of(set_of(structure.holders[symbol]) & linkage.core);
  if (core.size() < 2 || !linkage.core[g]) return 1;
  Element sum = 0;
  for (std::size_t i = 0; i + 1 < core.size(); ++i) {
    const Element weight = field.add(sum, 1) == 0 ? field.exp(1) : 1;
    if (core[i] == g) return weight;
    sum = field.add(sum, weight);
  }
  return field.multiply(field.negate(sum), linkage.hosts[symbol] ? field.exp(1) : 1);
}

/// Solves the equations of group `g` for each of its symbols.
void fill_group(Matrix& generator, const Structure& structure, const Linkage& linkage,
                const Matrix& signatures, std::size_t g) {
  const Field& field = generator.field();
  const Group& group = structure.groups[g];
  const auto hosted = static_cast<std::size_t>(std::ranges::count(linkage.hosts, g));
  const auto unknowns = std::span(group.shards).subspan(hosted);
  const std::size_t c = unknowns.size();

  Matrix equations(field, c, c + group.symbols.size());
  for (std::size_t e = 0; e < c; ++e) {
    for (std::size_t j = 0; j < c; ++j) {
      equations(e, j) = field.power(shard_point(field, unknowns[j]), e);
    }
  }
  Indices peeled = linkage.peeled;
  std::erase_if(peeled, [&](std::size_t symbol) {
    return linkage.hosts[symbol] == g || !std::ranges::binary_search(group.symbols, symbol);
  });
  for (std::size_t i = 0; i < group.symbols.size(); ++i) {
    const std::size_t symbol = group.symbols[i];
    if (const auto turn = std::ranges::find(peeled, symbol); turn != peeled.end()) {
      equations(c - (peeled.end() - turn), c + i) = 1;
      continue;
    }
    const Element weight = link_weight(field, structure, linkage, g, symbol);
    for (std::size_t e = 0; e < c; ++e) {
      equations(e, c + i) = field.multiply(weight, signatures(symbol, e));
    }
  }

  equations.reduce(index_range(0, c));
  for (std::size_t i = 0; i < group.symbols.size(); ++i) {
    for (std::size_t j = 0; j < c; ++j) {
      generator(group.symbols[i], unknowns[j]) = equations(j, c + i);
    }
  }
}

}  // namespace

Matrix linked_generator(const Field& field, const Structure& structure, const Linkage& linkage) {
  Matrix generator(field, structure.k(), structure.n);
  Matrix signatures(field, structure.k(), structure.n);
  const auto shards = host_shards(structure, linkage.hosts);
  for (const std::size_t symbol : indices_of(hosted_symbols(linkage.hosts))) {
    generator(symbol, *shards[symbol]) = 1;
    sign_link(signatures, {{symbol}, {field.negate(shard_point(field, *shards[symbol])), 1}});
  }
  for (const Link& link : linkage.links) sign_link(signatures, link);
  for (std::size_t g = 0; g < structure.groups.size(); ++g) {
    fill_group(generator, structure, linkage, signatures, g);
  }
  return generator;
}

}  // namespace mendfs::codec::ledc
