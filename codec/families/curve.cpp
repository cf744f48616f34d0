#include "codec/families/curve.h"

#include <algorithm>

namespace mendfs::codec {

std::size_t square_root_of_order(const Field& field) {
  std::size_t s = 1;
  while (s * s < field.order()) ++s;
  return s;
}

std::vector<Element> hermitian_fibre(const Field& field, Element y) {
  const std::size_t s = square_root_of_order(field);
  std::vector<Element> solutions;
  for (std::size_t value = 0; value < field.order(); ++value) {
    const auto x = static_cast<Element>(value);
    if (field.add(field.power(x, s), x) == field.power(y, s + 1)) solutions.push_back(x);
  }
  return solutions;
}

void append_monomial(Matrix& rows, std::initializer_list<CurvePower> powers) {
  const Field& field = rows.field();
  const std::span<Element> row = rows.append_row();
  std::ranges::fill(row, 1);
  for (const auto& [base, exponent] : powers) {
    for (std::size_t shard = 0; shard < row.size(); ++shard) {
      row[shard] = field.multiply(row[shard], field.power(base[shard], exponent));
    }
  }
}

CurveFunction with_many_zeros(const Field& field, std::initializer_list<CurvePower> powers) {
  CurveFunction product(powers.begin()->base.size(), 1);
  const auto not_yet_zero = [&](const Layout::Group& shards) {
    return std::ranges::count_if(shards, [&](std::size_t shard) { return product[shard] != 0; });
  };
  for (const auto& [base, exponent] : powers) {
    const std::vector<Layout::Group> sets = level_sets(base);
    for (std::size_t factor = 0; factor < exponent; ++factor) {
      const Element constant = base[std::ranges::max_element(sets, {}, not_yet_zero)->front()];
      for (std::size_t shard = 0; shard < product.size(); ++shard) {
        product[shard] = field.multiply(product[shard], field.subtract(base[shard], constant));
      }
    }
  }
  return product;
}

std::vector<Layout::Group> level_sets(const CurveFunction& function) {
  std::vector<Layout::Group> sets(std::ranges::max(function) + 1U);
  for (std::size_t shard = 0; shard < function.size(); ++shard) {
    sets[function[shard]].push_back(shard);
  }
  std::erase_if(sets, [](const Layout::Group& set) { return set.empty(); });
  std::ranges::sort(sets, {}, [](const Layout::Group& set) { return set.front(); });
  return sets;
}

}  // namespace mendfs::codec
