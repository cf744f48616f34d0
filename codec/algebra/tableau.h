#pragma once

#include <cstddef>
#include <initializer_list>
#include <optional>

#include "codec/algebra/matrix.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// Some target vectors, written as combinations of source vectors.
///
/// As in the simplex method, the sources are split into a basis, one member a row, and spares. Each
/// column gives a spare or a target in terms of the basis. Every minimal set of sources that spans
/// the targets is the support() under some basis, and exchange() moves from one basis to the next.
class Tableau {
 public:
  /// `sources` and `targets` name columns of `vectors`; a source's index is below kMaxShards.
  /// Earlier sources enter the basis first. Empty if the sources do not span every target.
  [[nodiscard]] static std::optional<Tableau> over(const Matrix& vectors,
                                                   const Matrix::Indices& sources,
                                                   const Matrix::Indices& targets);

  /// The source of each row.
  [[nodiscard]] const Matrix::Indices& basis() const { return basis_; }
  [[nodiscard]] std::size_t spares() const { return spares_.size(); }
  [[nodiscard]] std::size_t targets() const { return cells_.columns() - spares(); }

  [[nodiscard]] Element coefficient(std::size_t target, std::size_t row) const {
    return cells_(row, spares() + target);
  }

  /// The sources that some target uses, or that one target does.
  [[nodiscard]] IndexSet support() const;
  [[nodiscard]] IndexSet support_of(std::size_t target) const;

  /// The dimension of the targets, modulo the members of the basis that are in `known`.
  [[nodiscard]] std::size_t rank_beyond(const IndexSet& known) const;

  /// The column of a spare among `allowed` that can take the place of the source of `row`.
  [[nodiscard]] std::optional<std::size_t> substitute(std::size_t row,
                                                      const IndexSet& allowed) const;

  /// Swaps the source of `row` with a substitute. Doing it twice changes nothing.
  void exchange(std::size_t row, std::size_t column);

  /// Fills the basis from the first tier as far as possible, then from the second, and so on.
  void prefer(std::initializer_list<IndexSet> tiers);

 private:
  Tableau(Matrix cells, Matrix::Indices basis, Matrix::Indices spares);

  Matrix cells_;
  Matrix::Indices basis_;
  Matrix::Indices spares_;
};

}  // namespace mendfs::codec
