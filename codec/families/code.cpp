#include "codec/families/code.h"

#include <utility>

#include "codec/algebra/distance.h"
#include "codec/algebra/subfield.h"
#include "codec/algebra/weight.h"

namespace mendfs::codec {
namespace {

void keep_lightest_row(const Matrix& rows, std::vector<Element>& lightest) {
  const std::span<const Element> row = lightest_row(rows);
  if (lightest.empty() || weight_of(row) < weight_of(lightest)) {
    lightest.assign(row.begin(), row.end());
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
  if (distance < weight_of(light_word)) distance = proven_distance(generator, distance);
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
