#include "codec/families/two_sets.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "codec/algebra/polynomial.h"
#include "codec/algebra/subfield.h"
#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

/// The point in some column and row of the grid that starts at `origin`.
using GridPoint = std::function<Element(Element origin, std::size_t column, std::size_t row)>;

/// Empty unless two subgroups of these sizes meet only in the identity.
GridPoint subgroup_pair(const Field& field, const Grid& grid) {
  const std::size_t units = field.order() - 1;
  const auto root = [&field, units](std::size_t order, std::size_t exponent) {
    return field.exp(units / order * exponent);
  };
  // Both additive: the low digits of a point, and the next ones.
  if (field.order() % grid.shards() == 0) {
    return [=, &field](Element origin, std::size_t column, std::size_t row) {
      return field.add(origin, static_cast<Element>(column + grid.width * row));
    };
  }
  // Both multiplicative.
  if (units % grid.shards() == 0 && std::gcd(grid.width, grid.height) == 1) {
    return [=, &field](Element origin, std::size_t column, std::size_t row) {
      return field.multiply(origin,
                            field.multiply(root(grid.width, column), root(grid.height, row)));
    };
  }
  // Adding from a subfield, and multiplying by some of its roots of unity.
  const bool height_is_subfield =
      field.order() % grid.height == 0 && units % (grid.height - 1) == 0;
  if (height_is_subfield && (grid.height - 1) % grid.width == 0) {
    return [=, &field](Element origin, std::size_t column, std::size_t row) {
      const Element shift = row == 0 ? 0 : root(grid.height - 1, row);
      return field.multiply(field.add(origin, shift), root(grid.width, column));
    };
  }
  return nullptr;
}

std::vector<Layout::Group> rows_and_columns(const Grid& grid, std::size_t n) {
  std::vector<Layout::Group> groups = even_groups(n, n / grid.width);
  for (std::size_t first = 0; first < n; first += grid.shards()) {
    for (Layout::Group column : residue_groups(grid.shards(), grid.width)) {
      for (std::size_t& shard : column) shard += first;
      groups.push_back(std::move(column));
    }
  }
  return groups;
}

/// The smallest field with room is used, so that 16 shards give the authors' code over GF(16).
Recipe read_two_sets(SpecReader& spec) {
  const Settings settings(spec, {{"n"}, {"k"}, {"r", Settings::Key::kList}});
  const std::size_t n = settings.number("n");
  const std::vector<std::size_t>& reads = settings.list("r");
  const auto [r1, r2] = std::ranges::minmax(reads);
  if (reads.size() != 2 || r1 == 0) spec.refuse("r needs two positive numbers, such as r=3,3");
  const Grid grid{r1 + 1, r2 + 1};

  std::size_t longest = 0;
  for (const Field* field : byte_subfields()) {
    std::vector<Element> points = grid_points(*field, grid);
    longest = points.size();
    if (n > longest || n % grid.shards() != 0) continue;
    points.resize(n);
    const std::size_t k = settings.number("k", 1, n / grid.shards() * r1 * r2);
    return {fmt::format("n={},k={},r={},{}", n, k, r1, r2),
            [=] { return over_bytes(two_set_code(*field, grid, points, k)); }};
  }
  if (longest == 0) {
    spec.refuse(
        fmt::format("no pair of subgroups gives groups of {} and {} (r=2,3 r=2,4 r=3,3 and r=3,7 "
                    "are some that work)",
                    grid.width, grid.height));
  }
  spec.refuse(fmt::format("n must be a multiple of {}, up to {}", grid.shards(), longest));
}

}  // namespace

std::vector<Element> grid_points(const Field& field, const Grid& grid) {
  const GridPoint point = subgroup_pair(field, grid);
  std::vector<Element> points;
  IndexSet used;
  for (std::size_t origin = 0; point && origin < field.order(); ++origin) {
    if (used[origin]) continue;
    std::vector<Element> orbit;
    for (std::size_t cell = 0; cell < grid.shards(); ++cell) {
      orbit.push_back(point(static_cast<Element>(origin), cell % grid.width, cell / grid.width));
    }
    const IndexSet members = set_of({orbit.begin(), orbit.end()});
    if (members.count() == orbit.size()) points.insert(points.end(), orbit.begin(), orbit.end());
    used |= members;
  }
  return points;
}

// The sum of f(a) / prod(a - b) over a group is the leading coefficient of the polynomial that
// interpolates f there. The null space has one vector for each degree that is not a pivot.
Matrix two_set_polynomials(const Field& field, const Grid& grid, std::span<const Element> points) {
  Matrix conditions(field, 0, points.size());
  for (const Layout::Group& group : rows_and_columns(grid, points.size())) {
    const std::span<Element> condition = conditions.append_row();
    for (const std::size_t a : group) {
      Element term = 1;
      for (const std::size_t b : group) {
        if (b != a) {
          term = field.multiply(term, field.inverse(field.subtract(points[a], points[b])));
        }
      }
      for (Element& coefficient : condition) {
        coefficient = field.add(coefficient, term);
        term = field.multiply(term, points[a]);
      }
    }
  }
  return conditions.null_space();
}

Code two_set_code(const Field& field, const Grid& grid, std::span<const Element> points,
                  std::size_t k) {
  const std::size_t n = points.size();
  const Matrix basis = two_set_polynomials(field, grid, points);
  Matrix rows(field, k, n);
  Polynomial f;
  for (std::size_t u = 0; u < k; ++u) {
    f.assign(basis.row(u).begin(), basis.row(u).end());
    while (f.back() == 0) f.pop_back();
    for (std::size_t j = 0; j < n; ++j) rows(u, j) = evaluate(field, f, points[j]);
  }
  // Whatever its degree, a word that is not zero uses two columns of each of two rows.
  const std::size_t distance = std::max<std::size_t>(n - (f.size() - 1), 4);
  return systematic_code(rows, rows_and_columns(grid, n), distance);
}

Family two_sets_family() {
  return {
      "two-sets",
      "Every shard can be mended from either of two small groups that share no other disk. Good "
      "for hot data, since reads can go around a busy disk as well as a lost one.",
      {"two-sets:n=16,k=8,r=3,3", "two-sets:n=15,k=7,r=2,4", "two-sets:n=12,k=5,r=2,3"},
      read_two_sets};
}

}  // namespace mendfs::codec
