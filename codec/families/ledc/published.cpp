#include "codec/families/ledc/published.h"

#include <algorithm>
#include <utility>

#include "codec/algebra/distance.h"
#include "codec/algebra/polynomial.h"
#include "codec/families/ledc/bound.h"

namespace mendfs::codec::ledc {
namespace {

/// The symbols of two groups, in the paper's three runs.
struct Runs {
  explicit Runs(const Structure& structure) {
    for (std::size_t symbol = 0; symbol < structure.k(); ++symbol) {
      const Indices& holders = structure.holders[symbol];
      (holders.size() == 2 ? shared : holders.front() == 0 ? first : second).push_back(symbol);
    }
  }

  Indices first;
  Indices shared;
  Indices second;
};

/// Gives `symbols` the powers of 1, 2, ... on the group's shards, from `exponent` up.
void put_powers(Matrix& generator, const Group& group, const Indices& symbols,
                std::size_t exponent) {
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    for (std::size_t j = 0; j < group.shards.size(); ++j) {
      generator(symbols[i], group.shards[j]) =
          generator.field().power(static_cast<Element>(j + 1), exponent + i);
    }
  }
}

/// The polynomial whose roots are the first `count` powers of the primitive element w.
Polynomial with_first_powers(const Field& field, std::size_t count) {
  std::vector<Element> roots;
  while (roots.size() < count) roots.push_back(field.exp(roots.size()));
  return with_roots(field, roots);
}

/// Lemma 1: the coefficients, the first being 1, of the polynomial with these t + 1 `exponents`
/// that vanishes at w^p to w^(p + t - 1). With a_i = w^exponents[i], the i-th is in proportion to
/// 1 / (a_i^p * product of (a_i - a_j) over the other j).
std::vector<Element> vanishing_coefficients(const Field& field, const Indices& exponents,
                                            std::size_t p) {
  std::vector<Element> coefficients;
  for (const std::size_t own : exponents) {
    Element product = field.exp(own * p);
    for (const std::size_t other : exponents) {
      if (other == own) continue;
      product = field.multiply(product, field.subtract(field.exp(own), field.exp(other)));
    }
    coefficients.push_back(field.inverse(product));
  }
  field.scale(coefficients, field.inverse(coefficients.front()));
  return coefficients;
}

Code measured_code(const Structure& structure, Matrix generator, std::size_t known) {
  Code code = code_of(structure, std::move(generator), known);
  if (known < code.limits.front().at_most) code.distance = proven_distance(code.generator, known);
  return code;
}

}  // namespace

Code construction_one(const Field& field, const Structure& structure) {
  const Runs runs(structure);
  const Group& a = structure.groups[0];
  const Group& b = structure.groups[1];
  const std::size_t t = runs.shared.size();
  Matrix generator(field, structure.k(), structure.n);
  put_powers(generator, a, runs.first, 0);
  put_powers(generator, a, runs.shared, runs.first.size());
  put_powers(generator, b, runs.shared, 0);
  put_powers(generator, b, runs.second, t);

  // The three cases of Theorem 3: a word has a shared symbol in it, or only private ones.
  std::size_t distance = t > 0 ? a.parities() + b.parities() + 2 : structure.n;
  if (!runs.first.empty()) distance = std::min(distance, a.parities() + t + 1);
  if (!runs.second.empty()) distance = std::min(distance, b.parities() + t + 1);
  return measured_code(structure, std::move(generator), distance);
}

Code construction_two(const Field& field, const Structure& structure) {
  const Runs runs(structure);
  const std::size_t n1 = structure.groups[0].shards.size();
  const std::size_t p = structure.groups[0].parities();
  const std::size_t t = runs.shared.size();
  const Polynomial local = with_first_powers(field, p);
  const Polynomial global = with_first_powers(field, p + t);

  // A row lists the coefficients of a polynomial. This adds factor * x^shift * `polynomial` to one.
  Matrix generator(field, structure.k(), structure.n);
  const auto add = [&](std::size_t symbol, Element factor, std::size_t shift,
                       const Polynomial& polynomial) {
    field.add_multiple(generator.row(symbol).subspan(shift, polynomial.size()), polynomial, factor);
  };
  for (std::size_t i = 0; i < runs.first.size(); ++i) add(runs.first[i], 1, i, global);
  for (std::size_t i = 0; i < runs.second.size(); ++i) {
    add(runs.second[i], 1, n1 + runs.second.size() - 1 - i, global);
  }
  for (std::size_t i = 0; i < t; ++i) {
    Indices exponents = index_range(runs.first.size() + i, t - i);
    for (const std::size_t e : index_range(structure.n - p - 1 - i, i + 1)) exponents.push_back(e);
    const std::vector<Element> coefficients = vanishing_coefficients(field, exponents, p);
    for (std::size_t j = 0; j <= t; ++j) add(runs.shared[i], coefficients[j], exponents[j], local);
  }
  return measured_code(structure, std::move(generator), p + t + 1);
}

}  // namespace mendfs::codec::ledc
