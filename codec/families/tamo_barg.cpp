#include "codec/families/tamo_barg.h"

#include <algorithm>
#include <utility>

namespace mendfs::codec {
namespace {

/// The words that are zero in the last `count` places, without those places. The places must be
/// independent.
Matrix shorten(Matrix generator, std::size_t count) {
  const std::size_t n = generator.columns() - count;
  generator.reduce(index_range(n, count));
  return generator.with_rows(index_range(count, generator.rows() - count))
      .with_columns(index_range(0, n));
}

}  // namespace

// On a group g is constant, so a word is a polynomial of degree below r there.
Matrix evaluation_rows(const Field& field, const GoodPolynomial& g, std::span<const Element> points,
                       std::size_t k, std::size_t r) {
  // With a pole, powers of g spread the exponents both ways. An incomplete last block of rows adds
  // least to that spread, which bounds the number of zeros, if it sits in the middle.
  const std::size_t last_block_shift = g.pole == 0 ? 0 : (r - k % r) / 2;
  Matrix rows(field, k, points.size());
  for (std::size_t column = 0; column < points.size(); ++column) {
    const Element x = points[column];
    const Element g_of_x = g.at(field, x);
    for (std::size_t u = 0; u < k; ++u) {
      const std::size_t exponent = u % r + (u / r == k / r ? last_block_shift : 0);
      rows(u, column) = field.multiply(field.power(x, exponent), field.power(g_of_x, u / r));
    }
  }
  return rows;
}

Code evaluation_code(const Field& field, const GoodPolynomial& g, const TamoBargShape& shape) {
  const auto fibres = g.fibres(field);
  std::vector<Element> points;
  std::vector<Layout::Group> groups;
  for (const auto& fibre : std::span(fibres).first(shape.groups())) {
    groups.push_back(index_range(points.size(), std::min(fibre.size(), shape.n - points.size())));
    points.insert(points.end(), fibre.begin(), fibre.end());
  }
  const std::size_t full_k = shape.k + shape.shortfall();
  // The full-length code meets the Singleton-type bound, and shortening can only add distance.
  const std::size_t distance = shape.n - shape.k + 1 - (full_k - 1) / shape.r * (shape.rho - 1);
  return systematic_code(
      shorten(evaluation_rows(field, g, points, full_k, shape.r), shape.shortfall()),
      std::move(groups), distance);
}

// Each group sums to zero, and so does c_j * j^e over all shards j, for e from 1 to h. The groups'
// checks add up to the case e = 0, and h + 1 rows of a Vandermonde matrix give distance h + 2.
Code power_sum_code(const Field& field, std::vector<Layout::Group> groups, std::size_t h) {
  std::size_t n = 0;
  for (const Layout::Group& group : groups) n += group.size();
  Matrix checks(field, h, n);
  for (std::size_t e = 1; e <= h; ++e) {
    for (std::size_t j = 0; j < n; ++j) checks(e - 1, j) = field.power(static_cast<Element>(j), e);
  }
  append_group_sums(checks, groups);
  return systematic_code(checks.null_space(), std::move(groups), h + 2);
}

}  // namespace mendfs::codec
