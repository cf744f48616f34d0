#include "codec/families/tamo_barg.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "codec/algebra/distance.h"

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

TamoBargShape read_shape(SpecReader& spec) {
  static constexpr std::array<std::string_view, 4> kKeys{"n", "k", "r", "rho"};
  SpecReader::Settings settings = spec.settings(kKeys);
  spec.expect_end();
  settings.try_emplace("rho", 2);
  for (const std::string_view key : kKeys) {
    if (!settings.contains(key)) spec.refuse(fmt::format("{} is missing", key));
    if (settings[key] == 0) spec.refuse(fmt::format("{} cannot be 0", key));
  }

  const TamoBargShape shape{settings["n"], settings["k"], settings["r"], settings["rho"]};
  if (shape.rho < 2) spec.refuse("rho must be at least 2");
  if (shape.group_size() > shape.n) {
    spec.refuse(fmt::format("a group has {} shards, which is more than n", shape.group_size()));
  }
  const std::size_t local_parities = shape.groups() * (shape.rho - 1);
  if (shape.k + local_parities > shape.n) {
    spec.refuse(fmt::format("{} of the {} shards are local parities, which leaves no room for k={}",
                            local_parities, shape.n, shape.k));
  }
  return shape;
}

std::optional<Code> first_that_fits(const TamoBargShape& shape) {
  for (const GoodPolynomial& g : good_polynomials(shape.group_size())) {
    if (auto code = evaluation_code(Field::bytes(), g, shape)) return code;
  }
  return power_sum_code(Field::bytes(), shape);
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

std::optional<Code> evaluation_code(const Field& field, const GoodPolynomial& g,
                                    const TamoBargShape& shape) {
  const auto fibres = g.fibres(field);
  if (fibres.size() < shape.groups() || shape.shortfall() >= shape.r) return std::nullopt;

  std::vector<Element> points;
  std::vector<Layout::Group> groups;
  for (const auto& fibre : std::span(fibres).first(shape.groups())) {
    groups.push_back(index_range(points.size(), std::min(fibre.size(), shape.n - points.size())));
    points.insert(points.end(), fibre.begin(), fibre.end());
  }
  const std::size_t full_k = shape.k + shape.shortfall();
  Matrix generator =
      shorten(evaluation_rows(field, g, points, full_k, shape.r), shape.shortfall()).echelon_form();

  // The full-length code meets the Singleton-type bound, and shortening can only add distance.
  std::size_t distance = shape.n - shape.k + 1 - (full_k - 1) / shape.r * (shape.rho - 1);
  if (shape.shortfall() > 0) distance = proven_distance(generator, distance);
  return Code{std::move(generator), std::move(groups), distance};
}

// Each group sums to zero, and so does c_j * j^e over all shards j, for e from 1 to h. The groups'
// checks add up to the case e = 0, and h + 1 rows of a Vandermonde matrix give distance h + 2.
std::optional<Code> power_sum_code(const Field& field, const TamoBargShape& shape) {
  std::vector<Layout::Group> groups = even_groups(shape.n, shape.groups());
  const std::size_t h = shape.n - groups.size() - shape.k;
  if (shape.rho != 2 || groups.back().size() < 2 || h + 2 > groups.front().size()) {
    return std::nullopt;
  }
  Matrix checks(field, groups.size() + h, shape.n);
  for (std::size_t group = 0; group < groups.size(); ++group) {
    for (const std::size_t shard : groups[group]) {
      checks(h + group, shard) = 1;
      for (std::size_t e = 1; e <= h; ++e) {
        checks(e - 1, shard) = field.power(static_cast<Element>(shard), e);
      }
    }
  }
  return Code{checks.null_space().echelon_form(), std::move(groups), h + 2};
}

static Recipe read_tamo_barg(SpecReader& spec) {
  const TamoBargShape shape = read_shape(spec);
  std::optional<Code> code = first_that_fits(shape);
  if (!code && shape.shortfall() >= shape.r) {
    spec.refuse(fmt::format("groups of {} leave {} over, too few shards to be a group",
                            shape.group_size(), shape.n % shape.group_size()));
  }
  if (!code) {
    spec.refuse(fmt::format(
        "no construction is known for {} groups of {} shards with this much parity (groups of 2, "
        "3, 4, 5, 6, 8, 10, 12 or 16 work up to n=250)",
        shape.groups(), shape.group_size()));
  }
  std::string arguments = fmt::format("n={},k={},r={}", shape.n, shape.k, shape.r);
  if (shape.rho != 2) arguments += fmt::format(",rho={}", shape.rho);
  return {std::move(arguments), [=] { return *code; }};
}

Family tamo_barg_family() { return {"tamo-barg", "", {"tamo-barg:n=15,k=10,r=4"}, read_tamo_barg}; }

}  // namespace mendfs::codec
