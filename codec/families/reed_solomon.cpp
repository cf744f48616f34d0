#include "codec/families/reed_solomon.h"

#include <fmt/core.h>

namespace mendfs::codec {
namespace {

Recipe read_reed_solomon(SpecReader& spec) {
  const std::size_t k = spec.number("the number of data shards");
  spec.expect('+');
  const std::size_t m = spec.number("the number of parities");
  spec.expect_end();
  if (k == 0 || m == 0) spec.refuse("it needs at least one data shard and one parity");
  spec.limit_shards(k + m);
  return {fmt::format("{}+{}", k, m), [=] { return reed_solomon(Field::bytes(), k, m); }};
}

}  // namespace

// The parities form a Cauchy matrix, 1 / (i - j), of which every square submatrix is invertible.
Code reed_solomon(const Field& field, std::size_t k, std::size_t m) {
  Matrix generator(field, k, k + m);
  for (std::size_t i = 0; i < k; ++i) {
    generator(i, i) = 1;
    for (std::size_t j = k; j < k + m; ++j) {
      generator(i, j) =
          field.inverse(field.subtract(static_cast<Element>(i), static_cast<Element>(j)));
    }
  }
  return systematic_code(generator, {}, m + 1);
}

Family reed_solomon_family() {
  return {"rs",
          "Reed-Solomon: data + parities. It survives the most losses that its space allows, but "
          "every repair reads as many disks as there are data shards. Best for small pools.",
          {"rs:4+2", "rs:6+3", "rs:10+4"},
          read_reed_solomon};
}

}  // namespace mendfs::codec
