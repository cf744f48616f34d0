#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "codec/algebra/matrix.h"
#include "codec/index_set.h"

namespace mendfs::codec::ledc {

using Indices = Matrix::Indices;

/// A group as a spec gives it: so many shards, over these symbols.
struct Shape {
  std::size_t shards;
  IndexSet symbols;

  [[nodiscard]] std::size_t parities() const { return shards - symbols.count(); }
};

/// Shards that depend only on `symbols` (local encoding), and of which any symbols.size() determine
/// them (local MDS). Both lists ascend.
struct Group {
  Indices shards;
  Indices symbols;

  [[nodiscard]] std::size_t parities() const { return shards.size() - symbols.size(); }
};

/// The groups of a code. They partition its shards, and may share symbols.
struct Structure {
  /// Numbers the shards group by group. Each shape has a symbol and a shard for each, together they
  /// cover the symbols from 0 up, and there are at most kMaxShards shards.
  explicit Structure(const std::vector<Shape>& shapes);

  /// Joins the groups that have the same symbols. A code for the result is one for this too, as
  /// any part of an MDS code is MDS.
  [[nodiscard]] Structure with_twins_joined() const;

  [[nodiscard]] std::size_t k() const { return holders.size(); }

  std::size_t n = 0;
  std::vector<Group> groups;
  /// For each symbol, the groups that it is in, ascending. With only one, the symbol is private.
  std::vector<Indices> holders;

 private:
  Structure() = default;
  void find_holders();
};

/// For each symbol, the group that gives up a shard to hold it verbatim, if any does.
using Hosts = std::vector<std::optional<std::size_t>>;

/// For each symbol that has a host, its shard. These come first in their groups.
[[nodiscard]] std::vector<std::optional<std::size_t>> host_shards(const Structure& structure,
                                                                  const Hosts& hosts);

/// The symbols for which `hosts` names a group.
[[nodiscard]] IndexSet hosted_symbols(const Hosts& hosts);

/// Copies `block`, which has a row for each symbol of `group` and a column for each shard, to its
/// place in `generator`.
void place_block(Matrix& generator, const Group& group, const Matrix& block);

}  // namespace mendfs::codec::ledc
