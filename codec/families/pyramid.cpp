#include "codec/families/pyramid.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "codec/families/reed_solomon.h"
#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

Recipe read_pyramid(SpecReader& spec) {
  const Settings settings(spec, {{"k"}, {"locals"}, {"globals"}});
  const LrcShape shape{settings.number("k"), settings.number("locals"),
                       settings.number("globals", 0)};
  shape.check(spec);
  return {shape.as_settings(), [=] { return pyramid(Field::bytes(), shape); }};
}

}  // namespace

void LrcShape::check(const SpecReader& spec) const {
  if (k == 0 || locals == 0) spec.refuse("it needs at least one data shard and one local parity");
  if (locals > k) spec.refuse(fmt::format("{} data shards cannot fill {} groups", k, locals));
  spec.limit_shards(shards());
}

std::string LrcShape::as_settings() const {
  return fmt::format("k={},locals={},globals={}", k, locals, globals);
}

Code with_local_sums(const Matrix& weights, std::size_t locals) {
  const LrcShape shape{weights.rows(), locals, weights.columns()};
  Matrix generator(weights.field(), shape.k, shape.shards());
  std::vector<Layout::Group> groups = even_groups(shape.k, locals);
  std::size_t sum = shape.k;
  for (Layout::Group& group : groups) {
    for (const std::size_t symbol : group) {
      generator(symbol, symbol) = 1;
      generator(symbol, sum) = 1;
      std::ranges::copy(weights.row(symbol), generator.row(symbol).last(shape.globals).begin());
    }
    group.push_back(sum++);
  }
  return systematic_code(generator, std::move(groups), shape.globals + 2);
}

// The local parities add up to a column of ones, and a Cauchy matrix bordered with ones is still
// MDS. An arbitrary MDS code for the globals would not give that distance.
Code pyramid(const Field& field, const LrcShape& shape) {
  const Matrix mds = reed_solomon(field, shape.k, shape.globals).generator;
  return with_local_sums(mds.with_columns(index_range(shape.k, shape.globals)), shape.locals);
}

Family pyramid_family() {
  return {
      "pyramid",
      "Reed-Solomon with one parity split into local ones. It has the shape and the guarantee "
      "of lrc, and mends a global parity from slightly fewer disks, but survives slightly fewer "
      "of the larger losses.",
      {"pyramid:k=8,locals=2,globals=2", "pyramid:k=12,locals=3,globals=3"},
      read_pyramid};
}

}  // namespace mendfs::codec
