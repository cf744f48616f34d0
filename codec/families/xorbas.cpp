#include "codec/families/xorbas.h"

#include <utility>

#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

Recipe read_xorbas(SpecReader& spec) {
  Settings settings(spec, {{"k"}, {"locals"}, {"globals"}});
  settings.assume("k", 10);
  settings.assume("locals", 2);
  settings.assume("globals", 4);
  const LrcShape shape{settings.number("k"), settings.number("locals"), settings.number("globals")};
  shape.check(spec);
  return {shape.as_settings(), [=] { return xorbas(Field::bytes(), shape); }};
}

}  // namespace

// The data and the globals form a Reed-Solomon code whose first check is their plain sum. Taking
// each group's check from it leaves the sum of the parities.
Code xorbas(const Field& field, const LrcShape& shape) {
  const std::size_t first_local = shape.k + shape.globals;
  Matrix checks(field, shape.globals, shape.shards());
  for (std::size_t i = 0; i < shape.globals; ++i) {
    for (std::size_t j = 0; j < first_local; ++j) checks(i, j) = field.exp(i * j);
  }
  std::vector<Layout::Group> groups = even_groups(shape.k, shape.locals);
  for (std::size_t i = 0; i < shape.locals; ++i) groups[i].push_back(first_local + i);
  append_group_sums(checks, groups);
  groups.push_back(index_range(shape.k, shape.globals + shape.locals));
  return systematic_code(checks.null_space(), std::move(groups), shape.globals + 1);
}

Family xorbas_family() {
  return {"xorbas",
          "Reed-Solomon with local sums added, as tried at Facebook. Every shard, parities "
          "included, is mended by XOR from one group.",
          {"xorbas:k=10,locals=2,globals=4", "xorbas:k=6,locals=2,globals=2"},
          read_xorbas};
}

}  // namespace mendfs::codec
