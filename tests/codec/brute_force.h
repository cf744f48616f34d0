#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "codec/algebra/matrix.h"
#include "codec/layout.h"

// The properties of a code, straight from their definitions.

namespace mendfs::codec::test {

inline Matrix generator_of(const Layout& layout) {
  return {Field::bytes(), layout.k(), layout.n(), layout.generator()};
}

inline std::size_t rank_of(const Matrix& generator, const IndexSet& shards) {
  return generator.with_columns(indices_of(shards)).reduce(index_range(0, shards.count())).size();
}

inline bool determines(const Matrix& generator, const IndexSet& helpers, std::size_t shard) {
  return rank_of(generator, helpers) == rank_of(generator, IndexSet(helpers).set(shard));
}

/// How many subsets of `from` with `size` members satisfy `predicate`, counting up to `enough`.
template <class Predicate>
std::size_t count_subsets(const IndexSet& from, std::size_t size, const Predicate& predicate,
                          std::size_t enough = SIZE_MAX) {
  const std::vector<std::size_t> members = indices_of(from);
  if (size > members.size()) return 0;
  std::vector<char> chosen(members.size());
  std::fill_n(chosen.begin(), size, 1);
  std::size_t count = 0;
  do {
    IndexSet subset;
    for (std::size_t i = 0; i < members.size(); ++i) subset[members[i]] = chosen[i] != 0;
    if (predicate(subset)) ++count;
  } while (count < enough && std::ranges::prev_permutation(chosen).found);
  return count;
}

/// How many ways to lose `losses` shards cannot be decoded, counting up to `enough`.
inline std::size_t fatal_patterns(const Matrix& generator, std::size_t losses,
                                  std::size_t enough = SIZE_MAX) {
  const Matrix checks = generator.null_space();
  return count_subsets(
      first_indices(generator.columns()), losses,
      [&](const IndexSet& lost) { return rank_of(checks, lost) < losses; }, enough);
}

inline bool has_distance(const Matrix& generator, std::size_t distance) {
  return fatal_patterns(generator, distance - 1) == 0 && fatal_patterns(generator, distance, 1) > 0;
}

/// The fewest other shards that determine `shard`, or n if all of them together do not.
inline std::size_t locality_of(const Matrix& generator, std::size_t shard) {
  const IndexSet others = first_indices(generator.columns()).reset(shard);
  const auto mends = [&](const IndexSet& helpers) { return determines(generator, helpers, shard); };
  std::size_t size = 0;
  while (size < generator.columns() && count_subsets(others, size, mends, 1) == 0) ++size;
  return size;
}

inline std::size_t worst_locality(const Matrix& generator) {
  std::size_t worst = 0;
  for (std::size_t shard = 0; shard < generator.columns(); ++shard) {
    worst = std::max(worst, locality_of(generator, shard));
  }
  return worst;
}

}  // namespace mendfs::codec::test
