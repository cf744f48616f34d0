#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "codec/families/family.h"
#include "codec/families/good_polynomials.h"

namespace mendfs::codec {

/// n shards in consecutive groups, each of which any r of its members rebuild.
struct TamoBargShape {
  std::size_t n;
  std::size_t k;
  std::size_t r;
  /// A group mends rho - 1 losses by itself.
  std::size_t rho = 2;

  [[nodiscard]] std::size_t group_size() const { return r + rho - 1; }
  [[nodiscard]] std::size_t groups() const { return (n + group_size() - 1) / group_size(); }
  /// How many shards short of whole groups n is.
  [[nodiscard]] std::size_t shortfall() const { return groups() * group_size() - n; }
};

/// Tamo and Barg's generator as published: row u evaluates x^(u mod r) * g(x)^(u / r) at `points`.
[[nodiscard]] Matrix evaluation_rows(const Field& field, const GoodPolynomial& g,
                                     std::span<const Element> points, std::size_t k, std::size_t r);

/// That code in systematic form, with its last group shortened if n is not a whole number of them.
/// `g` must have a fibre for each group, the last group at least rho shards, and the groups room
/// for k symbols.
[[nodiscard]] Code evaluation_code(const Field& field, const GoodPolynomial& g,
                                   const TamoBargShape& shape);

/// A code for any `groups` that partition the shards, with one parity in each and `h` more. The
/// largest group has h + 2 shards or more, and the field has an element for each shard.
[[nodiscard]] Code power_sum_code(const Field& field, std::vector<Layout::Group> groups,
                                  std::size_t h);

/// "n=N,k=K,r=R", with an optional "rho=RHO" and "kind=KIND"; or "k=K,sizes=LIST".
[[nodiscard]] Family tamo_barg_family();

}  // namespace mendfs::codec
