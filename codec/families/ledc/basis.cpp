#include "codec/families/ledc/basis.h"

#include <algorithm>
#include <map>
#include <utility>

#include "codec/algebra/weight.h"

namespace mendfs::codec::ledc {
namespace {

/// Adding one row to another keeps the encoding local only if the other is in all of its groups.
/// So `symbols`, which have the same groups, are reduced among themselves and then cleared from
/// such rows alone.
void reduce_class(const Structure& structure, Matrix& generator, const Indices& symbols) {
  const Field& field = generator.field();
  const Indices& holders = structure.holders[symbols.front()];
  const std::size_t smallest = std::ranges::min(
      holders, {}, [&](std::size_t g) { return structure.groups[g].symbols.size(); });
  Matrix rows = generator.with_rows(symbols);
  const Indices pivots = rows.reduce(structure.groups[smallest].shards);

  for (const std::size_t other : structure.groups[smallest].symbols) {
    if (!std::ranges::includes(structure.holders[other], holders)) continue;
    for (std::size_t i = 0; i < pivots.size(); ++i) {
      field.add_multiple(generator.row(other), rows.row(i),
                         field.negate(generator(other, pivots[i])));
    }
  }
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    std::ranges::copy(rows.row(i), generator.row(symbols[i]).begin());
  }
}

}  // namespace

void simplify_basis(const Structure& structure, Matrix& generator) {
  const IndexSet verbatim = verbatim_symbols(generator);
  // Fewest groups first, so that what has been cleared stays clear.
  std::map<std::pair<std::size_t, Indices>, Indices> classes;
  for (const std::size_t symbol : indices_of(first_indices(structure.k()) & ~verbatim)) {
    const Indices& holders = structure.holders[symbol];
    classes[{holders.size(), holders}].push_back(symbol);
  }
  for (const auto& [holders, symbols] : classes) reduce_class(structure, generator, symbols);
}

IndexSet verbatim_symbols(const Matrix& generator) {
  const std::vector<IndexSet> shards = unit_columns(generator);
  IndexSet verbatim;
  for (std::size_t symbol = 0; symbol < shards.size(); ++symbol) {
    verbatim[symbol] = shards[symbol].any();
  }
  return verbatim;
}

}  // namespace mendfs::codec::ledc
