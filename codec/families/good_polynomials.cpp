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

/// (x^a - x)^b, where a * b = `size`, GF(a) is a proper subfield, and b > 1 divides a - 1. It is
/// constant on the orbits of adding from GF(a) and multiplying by b-th roots of unity.
std::optional<Polynomial> combined_subgroups(const Field& field, std::size_t size) {
  const std::size_t p = field.characteristic();
  for (std::size_t a = p; a < size && size % a == 0; a *= p) {
    if ((field.order() - 1) % (a - 1) != 0 || (a - 1) % (size / a) != 0) continue;
    std::vector<Element> roots;
    for (std::size_t x = 0; x < field.order(); ++x) {
      const auto point = static_cast<Element>(x);
      if (field.power(point, a) == point) roots.insert(roots.end(), size / a, point);
    }
    return with_roots(field, roots);
  }
  return std::nullopt;
}

std::optional<Polynomial> searched_over_bytes(std::size_t size) {
  switch (size) {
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

std::vector<GoodPolynomial> good_polynomials(const Field& field, std::size_t size) {
  using enum GoodPolynomial::Kind;
  const std::size_t units = field.order() - 1;
  std::vector<Element> first_points(size);
  std::iota(first_points.begin(), first_points.end(), Element{0});
  std::vector<GoodPolynomial> choices;

  // Constant on the cosets of the roots of unity.
  if (units % size == 0) choices.push_back({kMultiplicative, sum_of({{size}})});
  // The points below a power of the characteristic are a subgroup, and this is constant on its
  // cosets.
  if (field.order() % size == 0) choices.push_back({kAdditive, with_roots(field, first_points)});
  if (auto g = combined_subgroups(field, size)) choices.push_back({kCombined, std::move(*g)});
  if (auto g = searched_over_bytes(size); g && &field == &Field::bytes()) {
    choices.push_back({kSearched, std::move(*g)});
  }
  // x^h + x^-h pairs each coset of the h-th roots of unity with its inverse.
  if (size > 2 && size % 2 == 0 && units % (size / 2) == 0) {
    choices.push_back({kDihedral, sum_of({{size}, {0}}), size / 2});
  }
  choices.push_back({kSingle, with_roots(field, first_points)});
  return choices;
}

}  // namespace mendfs::codec
