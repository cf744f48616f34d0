#pragma once

#include <random>
#include <string_view>

#include "codec/families/code.h"
#include "codec/planner.h"
#include "tests/codec/brute_force.h"

namespace mendfs::codec::test {

using Word = std::vector<Element>;

inline Word encode(const Matrix& generator, const Word& data) {
  Word word(generator.columns());
  for (std::size_t i = 0; i < data.size(); ++i) {
    generator.field().add_multiple(word, generator.row(i), data[i]);
  }
  return word;
}

inline Matrix generator_for(std::string_view spec) { return generator_of(Layout::from_spec(spec)); }

inline Layout as_layout(const Code& code) {
  return {"test", code.generator.rows(), code.generator.cells(), code.groups, code.distance};
}

inline std::size_t repair_reads(const Planner& planner, std::size_t shard) {
  const IndexSet lost = set_of({shard});
  return planner.plan({.shards = lost}, ~lost)->reads.size();
}

/// Exhaustive for short codes. Longer ones face random losses that are packed at either end, since
/// losses within few groups are the hardest.
inline bool survives_its_distance(const Code& code) {
  const std::size_t n = code.generator.columns();
  if (n <= 18) return has_distance(code.generator, code.distance);
  const std::size_t window = std::min(n, code.distance + 2);
  std::mt19937 random(5);
  for (int round = 0; round < 6; ++round) {
    std::vector<std::size_t> lost = index_range(round % 2 == 0 ? 0 : n - window, window);
    std::ranges::shuffle(lost, random);
    lost.resize(code.distance - 1);
    const IndexSet alive = first_indices(n) & ~set_of(lost);
    if (rank_of(code.generator, alive) < code.generator.rows()) return false;
  }
  return true;
}

}  // namespace mendfs::codec::test
