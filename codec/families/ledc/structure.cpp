#include "codec/families/ledc/structure.h"

#include <algorithm>

namespace mendfs::codec::ledc {

Structure::Structure(const std::vector<Shape>& shapes) {
  for (const Shape& shape : shapes) {
    groups.push_back({index_range(n, shape.shards), indices_of(shape.symbols)});
    n += shape.shards;
  }
  find_holders();
}

void Structure::find_holders() {
  for (std::size_t g = 0; g < groups.size(); ++g) {
    holders.resize(std::max(holders.size(), groups[g].symbols.back() + 1));
    for (const std::size_t symbol : groups[g].symbols) holders[symbol].push_back(g);
  }
}

Structure Structure::with_twins_joined() const {
  Structure joined;
  joined.n = n;
  for (const Group& group : groups) {
    const auto twin = std::ranges::find(joined.groups, group.symbols, &Group::symbols);
    if (twin == joined.groups.end()) {
      joined.groups.push_back(group);
    } else {
      twin->shards.insert(twin->shards.end(), group.shards.begin(), group.shards.end());
    }
  }
  joined.find_holders();
  return joined;
}

std::vector<std::optional<std::size_t>> host_shards(const Structure& structure,
                                                    const Hosts& hosts) {
  std::vector<std::optional<std::size_t>> shards(hosts.size());
  Indices taken(structure.groups.size());
  for (std::size_t symbol = 0; symbol < hosts.size(); ++symbol) {
    if (const auto g = hosts[symbol]) shards[symbol] = structure.groups[*g].shards[taken[*g]++];
  }
  return shards;
}

IndexSet hosted_symbols(const Hosts& hosts) {
  IndexSet symbols;
  for (std::size_t symbol = 0; symbol < hosts.size(); ++symbol) {
    symbols[symbol] = hosts[symbol].has_value();
  }
  return symbols;
}

void place_block(Matrix& generator, const Group& group, const Matrix& block) {
  for (std::size_t r = 0; r < block.rows(); ++r) {
    for (std::size_t c = 0; c < block.columns(); ++c) {
      generator(group.symbols[r], group.shards[c]) = block(r, c);
    }
  }
}

}  // namespace mendfs::codec::ledc
