#include "codec/families/code.h"

#include <algorithm>
#include <utility>

#include "codec/algebra/distance.h"
#include "codec/algebra/subfield.h"

namespace mendfs::codec {
namespace {

std::size_t places_used(std::span<const Element> word) {
  return word.size() - std::ranges::count(word, 0);
}

void keep_lightest_row(const Matrix& rows, std::vector<Element>& lightest) {
  for (std::size_t r = 0; r < rows.rows(); ++r) {
    const std::span<const Element> row = rows.row(r);
    if (lightest.empty() || places_used(row) < places_used(lightest)) {
      lightest.assign(row.begin(), row.end());
    }
  }
}

/// With pivots taken group by group, each row vanishes on as many whole groups as it can.
Matrix reduced_by_groups(Matrix rows, const std::vector<Layout::Group>& groups) {
  Matrix::Indices order;
  for (const Layout::Group& group : groups) order.insert(order.end(), group.begin(), group.end());
  rows.reduce(order);
  return rows;
}

}  // namespace

Code systematic_code(const Matrix& rows, std::vector<Layout::Group> groups, std::size_t distance,
                     std::vector<Element> light_word) {
  Matrix generator = rows.echelon_form();
  keep_lightest_row(generator, light_word);
  keep_lightest_row(reduced_by_groups(generator, groups), light_word);
  if (distance < places_used(light_word)) distance = proven_distance(generator, distance);
  return {std::move(generator), std::move(groups), distance, std::move(light_word)};
}

Code over_bytes(Code code) {
  const Field& field = code.generator.field();
  code.light_word = embed_in_bytes(field, std::move(code.light_word));
  code.generator = Matrix(Field::bytes(), code.generator.rows(), code.generator.columns(),
                          embed_in_bytes(field, code.generator.cells()));
  return code;
}

void append_group_sums(Matrix& checks, const std::vector<Layout::Group>& groups) {
  for (const Layout::Group& group : groups) {
    const std::span<Element> check = checks.append_row();
    for (const std::size_t shard : group) check[shard] = 1;
  }
}

std::vector<Layout::Group> residue_groups(std::size_t n, std::size_t period) {
  std::vector<Layout::Group> groups(period);
  for (std::size_t shard = 0; shard < n; ++shard) groups[shard % period].push_back(shard);
  return groups;
}

}  // namespace mendfs::codec
