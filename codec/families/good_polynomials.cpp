#include "codec/families/good_polynomials.h"

#include <algorithm>
#include <initializer_list>
#include <numeric>
#include <optional>
#include <utility>

namespace mendfs::codec {
namespace {

struct Monomial {
  std::size_t exponent;
  Element coefficient = 1;
};

/// The highest term comes first.
Polynomial sum_of(std::initializer_list<Monomial> terms) {
  Polynomial sum(terms.begin()->exponent + 1);
  for (const Monomial& term : terms) sum[term.exponent] = term.coefficient;
  return sum;
}

std::optional<Polynomial> sporadic(std::size_t size) {
  switch (size) {
    // An additive subgroup combined with a multiplicative one.
    case 12:  // (x^4 + x)^3
      return sum_of({{12}, {9}, {6}, {3}});
    case 48:  // (x^16 + x)^3
      return sum_of({{48}, {33}, {18}, {3}});
    case 80:  // (x^16 + x)^5
      return sum_of({{80}, {65}, {20}, {5}});
    // Found by search.
    case 6:
      return sum_of({{6}, {5}, {3}, {1}});
    case 7:
      return sum_of({{7}, {4}, {2}, {1}});
    case 9:
      return sum_of({{9}, {6, 0x1f}, {3, 0x2f}});
    case 10:
      return sum_of({{10}, {5, 0xc4}});
    default:
      return std::nullopt;
  }
}

}  // namespace

Element GoodPolynomial::at(const Field& field, Element x) const {
  return field.multiply(evaluate(field, numerator, x), field.inverse(field.power(x, pole)));
}

std::vector<std::vector<Element>> GoodPolynomial::fibres(const Field& field) const {
  std::vector<std::vector<Element>> by_value(field.order());
  for (std::size_t point = pole == 0 ? 0 : 1; point < field.order(); ++point) {
    const auto x = static_cast<Element>(point);
    by_value[at(field, x)].push_back(x);
  }
  std::erase_if(by_value, [&](const auto& fibre) { return fibre.size() + 1 != numerator.size(); });
  std::ranges::sort(by_value, {}, [](const auto& fibre) { return fibre.front(); });
  return by_value;
}

std::vector<GoodPolynomial> good_polynomials(std::size_t size) {
  const Field& field = Field::bytes();
  const std::size_t units = field.order() - 1;
  std::vector<GoodPolynomial> choices;

  // Multiplicative: constant on the cosets of the roots of unity.
  if (units % size == 0) choices.push_back({sum_of({{size}})});
  if (auto numerator = sporadic(size)) choices.push_back({std::move(*numerator)});
  // Dihedral: x^h + x^-h also pairs each coset with its inverse.
  if (size > 2 && size % 2 == 0 && units % (size / 2) == 0) {
    choices.push_back({sum_of({{size}, {0}}), size / 2});
  }
  // Additive: if `size` is a power of two, the points below it are a subgroup, and this is constant
  // on every coset. For other sizes it still gives one group.
  std::vector<Element> roots(size);
  std::iota(roots.begin(), roots.end(), Element{0});
  choices.push_back({with_roots(field, roots)});
  return choices;
}

}  // namespace mendfs::codec
