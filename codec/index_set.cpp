#include "codec/index_set.h"

#include <numeric>

namespace mendfs::codec {

IndexSet first_indices(std::size_t count) { return ~(~IndexSet{} << count); }

std::vector<std::size_t> indices_of(const IndexSet& set) {
  const std::size_t count = set.count();
  std::vector<std::size_t> indices;
  indices.reserve(count);
  for (std::size_t index = 0; indices.size() < count; ++index) {
    if (set[index]) indices.push_back(index);
  }
  return indices;
}

std::vector<std::size_t> index_range(std::size_t first, std::size_t count) {
  std::vector<std::size_t> indices(count);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

IndexSet set_of(const std::vector<std::size_t>& indices) {
  IndexSet set;
  for (const std::size_t index : indices) set.set(index);
  return set;
}

}  // namespace mendfs::codec
