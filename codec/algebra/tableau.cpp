#include "codec/algebra/tableau.h"

#include <algorithm>
#include <utility>

namespace mendfs::codec {
namespace {

bool is_zero(std::span<const Element> vector) {
  return std::ranges::all_of(vector, [](Element element) { return element == 0; });
}

}  // namespace

Tableau::Tableau(Matrix cells, Matrix::Indices basis, Matrix::Indices spares)
    : cells_(std::move(cells)), basis_(std::move(basis)), spares_(std::move(spares)) {}

std::optional<Tableau> Tableau::over(const Matrix& vectors, const Matrix::Indices& sources,
                                     const Matrix::Indices& targets) {
  Matrix::Indices columns = sources;
  columns.insert(columns.end(), targets.begin(), targets.end());
  Matrix reduced = vectors.with_columns(columns);
  const IndexSet pivots = set_of(reduced.reduce(index_range(0, sources.size())));
  for (std::size_t row = pivots.count(); row < reduced.rows(); ++row) {
    if (!is_zero(reduced.row(row))) return std::nullopt;
  }

  Matrix::Indices basis;
  Matrix::Indices spares;
  Matrix::Indices expressed;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    const bool is_source = column < sources.size();
    const bool is_pivot = is_source && pivots[column];
    if (is_source) (is_pivot ? basis : spares).push_back(sources[column]);
    if (!is_pivot) expressed.push_back(column);
  }
  Matrix cells = reduced.with_rows(index_range(0, basis.size())).with_columns(expressed);
  return Tableau(std::move(cells), std::move(basis), std::move(spares));
}

IndexSet Tableau::support() const {
  IndexSet used;
  for (std::size_t row = 0; row < basis_.size(); ++row) {
    used[basis_[row]] = !is_zero(cells_.row(row).subspan(spares()));
  }
  return used;
}

IndexSet Tableau::support_of(std::size_t target) const {
  IndexSet used;
  for (std::size_t row = 0; row < basis_.size(); ++row) {
    if (coefficient(target, row) != 0) used[basis_[row]] = true;
  }
  return used;
}

std::size_t Tableau::rank_beyond(const IndexSet& known) const {
  Matrix::Indices rows;
  for (std::size_t row = 0; row < basis_.size(); ++row) {
    if (!known[basis_[row]]) rows.push_back(row);
  }
  return cells_.with_rows(rows).with_columns(index_range(spares(), targets())).rank();
}

std::optional<std::size_t> Tableau::substitute(std::size_t row, const IndexSet& allowed) const {
  for (std::size_t column = 0; column < spares(); ++column) {
    if (cells_(row, column) != 0 && allowed[spares_[column]]) return column;
  }
  return std::nullopt;
}

// A step of Gauss-Jordan elimination, in which the pivot's column is reused for the source that
// leaves the basis. That source was a unit vector before the step.
void Tableau::exchange(std::size_t row, std::size_t column) {
  const Field& field = cells_.field();
  field.scale(cells_.row(row), field.inverse(std::exchange(cells_(row, column), 1)));
  for (std::size_t other = 0; other < basis_.size(); ++other) {
    if (other == row || cells_(other, column) == 0) continue;
    const Element entry = std::exchange(cells_(other, column), 0);
    field.add_multiple(cells_.row(other), cells_.row(row), field.negate(entry));
  }
  std::swap(basis_[row], spares_[column]);
}

void Tableau::prefer(std::initializer_list<IndexSet> tiers) {
  IndexSet pinned;
  for (const IndexSet& tier : tiers) {
    pinned |= tier;
    for (std::size_t column = 0; column < spares(); ++column) {
      if (!tier[spares_[column]]) continue;
      // From the bottom up, because the rows began in order of preference.
      for (std::size_t row = basis_.size(); row-- > 0;) {
        if (pinned[basis_[row]] || cells_(row, column) == 0) continue;
        exchange(row, column);
        break;
      }
    }
  }
}

}  // namespace mendfs::codec
