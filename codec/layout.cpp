#include "codec/layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "codec/algebra/matrix.h"
#include "codec/spec/spec.h"

namespace mendfs::codec {
namespace {

void require(bool condition, std::string_view rule) {
  if (!condition) throw LayoutError(fmt::format("bad layout: {}", rule));
}

bool is_ascending_below(const Layout::Group& group, std::size_t n) {
  return !group.empty() && group.back() < n &&
         std::ranges::adjacent_find(group, std::greater_equal{}) == group.end();
}

}  // namespace

Layout::Layout(std::string spec, std::size_t k, std::vector<std::uint8_t> generator,
               std::vector<Group> groups, std::size_t distance)
    : spec_(std::move(spec)),
      k_(k),
      generator_(std::move(generator)),
      groups_(std::move(groups)),
      distance_(distance) {
  require(k > 0 && generator_.size() % k == 0, "the generator must have k rows of equal length");
  require(k <= n() && n() <= kMaxShards, "it must have from k to 256 shards");
  require(Matrix(Field::bytes(), k, n(), generator_).rank() == k, "the generator must have rank k");
  for (const Group& group : groups_) {
    require(is_ascending_below(group, n()), "a group must list some of its shards, ascending");
  }
  require(distance >= 1 && distance <= n() - k + 1, "the distance must be from 1 to n - k + 1");
}

Layout Layout::from_spec(std::string_view spec) { return construct(spec).layout(); }

}  // namespace mendfs::codec
