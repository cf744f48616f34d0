#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <random>
#include <string>

#include "codec/families/ledc/basis.h"
#include "codec/families/ledc/best.h"
#include "codec/families/spec_reader.h"
#include "tests/codec/brute_force.h"

// What an LEDC is, straight from the definitions.

namespace mendfs::codec::ledc::test {

using codec::test::fatal_patterns;
using codec::test::has_distance;
using codec::test::rank_of;

/// From the groups of a spec, such as "4@0-2/6@1-4".
inline Structure structure_of(std::string_view groups) {
  SpecReader reader(groups);
  std::vector<Shape> shapes;
  do {
    const std::size_t shards = reader.number("shards");
    reader.expect('@');
    shapes.push_back({shards, reader.index_list()});
  } while (reader.accept('/'));
  return Structure(shapes);
}

inline std::string spelling_of(const Structure& structure) {
  std::string text;
  for (const Group& group : structure.groups) {
    text += fmt::format("{}{}@{}", text.empty() ? "" : "/", group.shards.size(),
                        spell_index_list(set_of(group.symbols)));
  }
  return text;
}

/// Each of k symbols joins one to `most_holders` groups, and a group left empty gets one.
inline Structure random_structure(std::mt19937& random, std::size_t groups, std::size_t k,
                                  std::size_t most_holders, std::size_t most_parities) {
  std::vector<Shape> shapes(groups);
  for (std::size_t symbol = 0; symbol < k; ++symbol) {
    for (auto draws = 1 + random() % most_holders; draws > 0; --draws) {
      shapes[random() % groups].symbols.set(symbol);
    }
  }
  for (Shape& shape : shapes) {
    if (shape.symbols.none()) shape.symbols.set(random() % k);
    shape.shards = shape.symbols.count() + random() % (most_parities + 1);
  }
  return Structure(shapes);
}

/// Tries every set of symbols.
inline std::size_t bound_by_definition(const Structure& structure, const Hosts& hosts) {
  const auto shards = host_shards(structure, hosts);
  std::vector<IndexSet> reach(structure.k());
  for (std::size_t symbol = 0; symbol < reach.size(); ++symbol) {
    for (const std::size_t g : structure.holders[symbol]) {
      reach[symbol] |= set_of(structure.groups[g].shards);
    }
    for (const std::size_t hosted : indices_of(hosted_symbols(hosts))) {
      reach[symbol][*shards[hosted]] = hosted == symbol;
    }
  }
  std::size_t least = kMaxShards;
  for (unsigned long chosen = 1; chosen < 1UL << reach.size(); ++chosen) {
    IndexSet reached;
    for (std::size_t symbol = 0; symbol < reach.size(); ++symbol) {
      if ((chosen >> symbol & 1) != 0) reached |= reach[symbol];
    }
    least = std::min(least, reached.count() + 1 - IndexSet(chosen).count());
  }
  return least;
}

inline std::size_t bound_by_definition(const Structure& structure) {
  return bound_by_definition(structure, Hosts(structure.k()));
}

/// The most symbols that can be verbatim at `distance`, by trying every way to extend `hosts`.
inline std::size_t most_verbatim(const Structure& structure, std::size_t distance,
                                 Hosts hosts = {}) {
  const std::size_t symbol = hosts.size();
  if (symbol == structure.k()) return hosted_symbols(hosts).count();
  hosts.emplace_back();
  std::size_t most = 0;
  for (const std::size_t g : structure.holders[symbol]) {
    hosts.back() = g;
    Hosts padded = hosts;
    padded.resize(structure.k());
    if (most < structure.k() && bound_by_definition(structure, padded) >= distance) {
      most = std::max(most, most_verbatim(structure, distance, hosts));
    }
  }
  hosts.back().reset();
  return most + 1 >= structure.k() ? most
                                   : std::max(most, most_verbatim(structure, distance, hosts));
}

/// Whether `matrix` keeps its full rank whichever `losses` of `among` are lost. Tries every pattern
/// among a few shards, and otherwise a seeded sample.
inline bool survives_losses(const Matrix& matrix, Indices among, std::size_t losses) {
  const Matrix checks = matrix.null_space();
  if (checks.rows() + matrix.rows() != matrix.columns()) return false;
  const auto is_fatal = [&](const IndexSet& lost) { return rank_of(checks, lost) < losses; };
  if (among.size() <= 16) {
    return codec::test::count_subsets(set_of(among), losses, is_fatal, 1) == 0;
  }
  std::mt19937 random(5);
  for (int round = 0; round < 4; ++round) {
    std::ranges::shuffle(among, random);
    if (is_fatal(set_of(among) &
                 ~set_of({among.begin() + static_cast<std::ptrdiff_t>(losses), among.end()}))) {
      return false;
    }
  }
  return true;
}

inline ::testing::AssertionResult is_ledc(const Structure& structure, const Code& code) {
  const auto failure = [&] { return ::testing::AssertionFailure() << spelling_of(structure); };
  for (const Group& group : structure.groups) {
    const Matrix local = code.generator.with_columns(group.shards);
    const IndexSet foreign = first_indices(structure.k()) & ~set_of(group.symbols);
    if (local.with_rows(indices_of(foreign)).rank() != 0) return failure() << " is not local";
    if (!survives_losses(local.with_rows(group.symbols), index_range(0, group.shards.size()),
                         group.parities())) {
      return failure() << " is not local MDS";
    }
  }
  if (!survives_losses(code.generator, index_range(0, structure.n), code.distance - 1)) {
    return failure() << " lacks distance " << code.distance;
  }
  return ::testing::AssertionSuccess();
}

inline std::size_t verbatim_count(const Code& code) {
  return verbatim_symbols(code.generator).count();
}

inline std::size_t d_max_of(const Code& code) { return code.limits.at(0).at_most; }

}  // namespace mendfs::codec::ledc::test
