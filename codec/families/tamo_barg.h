#pragma once

#include <cstddef>
#include <optional>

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
/// Empty if `g` has too few fibres, or the last group would have fewer than rho shards. The groups
/// must leave room for k symbols.
[[nodiscard]] std::optional<Code> evaluation_code(const Field& field, const GoodPolynomial& g,
                                                  const TamoBargShape& shape);

/// A code for groups of any size, which differ by at most one, in systematic form. Empty unless rho
/// is 2 and the parities beyond one a group are fewer than the reads of a repair.
[[nodiscard]] std::optional<Code> power_sum_code(const Field& field, const TamoBargShape& shape);

/// "n=N,k=K,r=R", with an optional "rho=RHO".
[[nodiscard]] Family tamo_barg_family();

}  // namespace mendfs::codec
